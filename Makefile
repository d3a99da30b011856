# Everything uses the release profile: HiGHS takes minutes to compile for each profile.
export PATH := $(PATH):$(HOME)/.cargo/bin

.PHONY: build run test lint bench gallery tools

build:
	@sh scripts/setup.sh build
	cargo build --release --locked

run: build
	target/release/railglide tune scenarios/den-helder-schagen.toml --out out/den-helder-schagen

tools:
	@sh scripts/setup.sh test

test: tools
	cargo test --release --locked

lint: tools
	cargo fmt --all --check
	cargo clippy --release --locked --all-targets --all-features -- -D warnings

# TTOBENCH=DIR names a copy of the TTOBench library, for its line from Fribourg to Bern.
# DISPLIB=DIR names a folder of DISPLIB problems, each of which then gets up to a minute.
# SINGLE_TRACK=DIR names a folder of DISPLIB problems on which all methods are set side by side.
# FEEDS="PATH@DATE …" names GTFS feeds, each with a day to import and tune.
bench: tools
	cargo bench --locked --package railglide --features internals --bench speed --bench stress --bench operations --bench network --bench feeds --bench delays --bench methods

gallery: build
	sh scripts/gallery.sh
