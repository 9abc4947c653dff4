# The work is done by `cargo xtask`; see `cargo xtask --help`.
.PHONY: paper xtask test quick-test clean

paper: xtask
	cargo xtask setup
	cargo xtask paper

# `cargo xtask` would compile it too, but in silence.
xtask:
	@echo "Compiling the program that builds the paper. The first time takes a minute or two."
	cargo build --package xtask

test: xtask
	cargo xtask setup --all
	.ci/install-browser
	cargo test --workspace

# All tests that need no TeX.
quick-test:
	cargo test --workspace --lib --test mathematics --test tidy
	cargo test --workspace --test end_to_end --test paper -- without_tex:: drawings:: mathematics::

clean:
	cargo xtask clean
