"""Trains a linear classifier with three optimizers, and logs every epoch in runs/.

Usage: train.py SEEDS EPOCHS
"""

import json
import math
import random
import sys
from collections.abc import Iterator
from pathlib import Path

Example = tuple[list[float], int]

TASKS = {"Even": [1.0] * 6, "Skewed": [3.0, 1.0, 0.3, 0.1, 0.03, 0.01]}
RATES = {"SGD": 0.02, "Momentum": 0.1, "Adam": 0.05}


def draw(scales: list[float], count: int, dice: random.Random) -> list[Example]:
    """Every feature matters equally, whatever its scale."""
    causes = [[dice.gauss(0, 1) for _ in scales] for _ in range(count)]
    return [([c * s for c, s in zip(row, scales)], int(sum(row) + dice.gauss(0, 0.5) > 0)) for row in causes]


def predict(weights: list[float], features: list[float]) -> float:
    return 0.5 + 0.4999 * math.tanh(sum(w * x for w, x in zip(weights, features)) / 2)


def train(optimizer: str, scales: list[float], seed: int, epochs: int) -> Iterator[dict[str, float]]:
    dice = random.Random(seed)
    training, test = draw(scales, 200, dice), draw(scales, 500, dice)
    weights, speed, size = ([0.0] * len(scales) for _ in range(3))
    for epoch in range(1, epochs + 1):
        for features, label in dice.sample(training, len(training)):
            error = predict(weights, features) - label
            for i, gradient in enumerate(error * x for x in features):
                speed[i] = 0.9 * speed[i] + 0.1 * gradient
                size[i] = 0.99 * size[i] + 0.01 * gradient**2
                steps = {"SGD": gradient, "Momentum": speed[i], "Adam": speed[i] / (math.sqrt(size[i]) + 1e-8)}
                weights[i] -= RATES[optimizer] * steps[optimizer]
        chances = [abs(1 - label - predict(weights, features)) for features, label in test]
        loss = -sum(map(math.log, chances)) / len(test)
        yield {"epoch": epoch, "loss": round(loss, 4), "accuracy": sum(c > 0.5 for c in chances) / len(test)}


def main(seeds: int, epochs: int) -> None:
    Path("runs").mkdir(exist_ok=True)
    for optimizer in RATES:
        with Path("runs", f"{optimizer}.jsonl").open("w") as log:
            for task, scales in TASKS.items():
                for seed in range(seeds):
                    for metrics in train(optimizer, scales, seed, epochs):
                        print(json.dumps({"task": task, "seed": seed, **metrics}), file=log)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
