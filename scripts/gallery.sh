#!/bin/sh
# Redraws the figures that the README and the docs show.
set -eu
cd "$(dirname "$0")/.."
railglide=target/release/railglide
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT
$railglide tune scenarios/den-helder-schagen.toml --sweep --quiet --out "$out/helder"
$railglide tune scenarios/den-bosch-utrecht.toml --quiet --out "$out/bosch"
$railglide tune scenarios/misplaced-crossing.toml --reorder --quiet --out "$out/crossing"
$railglide tune scenarios/single-track-day.toml --quiet --out "$out/day"
$railglide dispatch scenarios/late-crossing.toml --sweep --quiet --out "$out/late"
$railglide tune scenarios/branch-junction.toml --quiet --out "$out/junction"
$railglide align scenarios/shanghai-line-8.toml --quiet --out "$out/metro"
$railglide simulate scenarios/busy-junction.toml --quiet --out "$out/signals"
$railglide stress "$out/day" --draws 1000 --sweep --buffers 0,15,30,60 --quiet --out "$out/stress"
$railglide compare "$out/crossing" "$out/crossing/data/baseline/East.csv" --train East --quiet

rm -rf plots/gallery
mkdir plots/gallery
keep() { cp "$out/$1.svg" "plots/gallery/$2.svg"; }
keep crossing/plots/speed-East speed
keep crossing/plots/numerics-East numerics
keep crossing/plots/vehicle-unit vehicle
keep crossing/comparison comparison
keep day/plots/time-distance-02 time-distance
keep helder/plots/blocking blocking
keep helder/plots/supplements supplements
keep helder/plots/energy-time energy-time
keep bosch/plots/station-tracks station-tracks
keep bosch/plots/energy energy
keep late/plots/time-distance dispatch
keep late/plots/trade-off trade-off
keep junction/plots/map map
keep metro/plots/power-seconds power
keep signals/plots/time-distance aspects
keep stress/plots/stations-signals stress-stations
keep stress/plots/sweep stress-sweep
