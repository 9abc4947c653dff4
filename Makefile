# The work is done by `cargo xtask`; see `cargo xtask --help`.
.PHONY: paper test clean

paper:
	cargo xtask setup
	cargo xtask paper

test:
	cargo xtask setup --all
	.ci/install-browser
	cargo test --workspace

clean:
	cargo xtask clean
