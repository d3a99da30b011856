#!/bin/sh
# Installs what is missing on Debian or Ubuntu. `build` is enough to build and run; `test` adds what tests, lints and
# benchmarks need.
set -eu
PATH="$PATH:$HOME/.cargo/bin:/sbin:/usr/sbin"
missing=""
has() { command -v "$1" >/dev/null; }
exists() { [ -e "$1" ]; }

has g++ || missing="$missing g++"
has cmake || missing="$missing cmake"
# The bindings to HiGHS are generated with libclang, which needs its own headers.
{ exists /usr/lib/llvm-*/lib/libclang*.so* && exists /usr/lib/llvm-*/lib/clang/*/include/stddef.h; } ||
  missing="$missing libclang-dev"
has cargo || has curl || missing="$missing curl ca-certificates"
if [ "${1:-build}" = test ]; then
  [ -n "${IPOPT_LIBRARY:-}" ] || ldconfig -p 2>/dev/null | grep -q libipopt || missing="$missing coinor-libipopt-dev"
  [ -n "${CHROMIUM:-}" ] || has chromium || missing="$missing chromium"
  [ -x /usr/bin/time ] || missing="$missing time"
fi

if [ -n "$missing" ]; then
  if has apt-get; then
    echo "Installing:$missing"
    sudo=""
    [ "$(id -u)" = 0 ] || sudo=sudo
    $sudo apt-get update -qq
    # shellcheck disable=SC2086 # The list is meant to split.
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
  else
    echo "Without apt-get these cannot be checked or installed. The build needs their like:$missing" >&2
  fi
fi

if ! has cargo; then
  echo "Installing Rust with rustup"
  curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y
fi
if [ "${1:-build}" = test ] && ! { cargo fmt --version && cargo clippy --version; } >/dev/null 2>&1; then
  rustup component add rustfmt clippy
fi
