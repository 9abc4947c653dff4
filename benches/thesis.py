"""Writes a long thesis that knows nothing of texkiln, for LaTeX and for Typst."""

import random
from pathlib import Path

CHAPTERS = 10
SECTIONS = 6
PARAGRAPHS = 17
WORDS = (
    "the of a and to in is that we for basket apple pear surplus bound number each every divisor count solution "
    "largest prime equal different distribution follows therefore between smaller argument holds case"
)
PREAMBLE = r"""\documentclass[11pt]{report}
\usepackage[T1]{fontenc}
\usepackage{lmodern,microtype,amsmath,pgfplots,hyperref}
\pgfplotsset{compat=1.17}
\begin{document}
\tableofcontents
"""
FIGURE = r"""\begin{figure}[t]\centering
\begin{tikzpicture}\begin{axis}[width=9cm,height=5cm]
\addplot[domain=0:6,samples=80] {sin(deg(x)*NUMBER)};
\end{axis}\end{tikzpicture}
\caption{A wave of the frequency NUMBER.}\end{figure}"""
FORMULA = r"\begin{equation}\sum_{k=1}^{NUMBER} k^2 \le \int_0^\infty f(x)\,dx\end{equation}"
TYPST_PREAMBLE = """#set page(paper: "us-letter", margin: (x: 1.75in, y: 1.75in), numbering: "1")
#set par(justify: true)
#set heading(numbering: "1.1")
#set math.equation(numbering: "(1)")
#outline()
"""
TYPST_FIGURE = """#figure(placement: top, caption: [A wave of the frequency NUMBER.], box(width: 9cm, height: 5cm,
  stroke: 0.4pt, curve(..range(80).map(k => curve.line((k * 1.1mm, 2.5cm + 2cm * calc.sin(k * NUMBER / 13)))))))"""
TYPST_FORMULA = "$ sum_(k=1)^NUMBER k^2 <= integral_0^oo f(x) dif x $"


def paragraph(chance: random.Random) -> str:
    lines = (" ".join(chance.choices(WORDS.split(), k=12)) for _ in range(chance.randint(5, 11)))
    return "\n".join(lines).capitalize() + "."


def write(folder: Path) -> list[Path]:
    """Writes main.tex and main.typ, and returns the chapters of the first."""
    chance = random.Random(1)
    chapters = [folder / f"chapter{number}.tex" for number in range(CHAPTERS)]
    for chapter in chapters:
        latex = [r"\chapter{Baskets}"]
        typst = ["#pagebreak()\n= Baskets"]
        for section in range(SECTIONS):
            number = str(chance.randint(2, 99))
            prose = [paragraph(chance) for _ in range(PARAGRAPHS)]
            latex += [rf"\section{{Part {section}}}", FIGURE.replace("NUMBER", number), *prose]
            latex.append(FORMULA.replace("NUMBER", number))
            typst += [f"== Part {section}", TYPST_FIGURE.replace("NUMBER", number), *prose]
            typst.append(TYPST_FORMULA.replace("NUMBER", number))
        chapter.write_text("\n\n".join(latex) + "\n")
        chapter.with_suffix(".typ").write_text("\n\n".join(typst) + "\n")
    included = "".join(f"\\include{{{chapter.stem}}}\n" for chapter in chapters)
    (folder / "main.tex").write_text(f"{PREAMBLE}{included}\\end{{document}}\n")
    (folder / "main.typ").write_text(TYPST_PREAMBLE + "".join(f'#include "{one.stem}.typ"\n' for one in chapters))
    return chapters
