#!/bin/sh
# Writes the studies' synthetic training networks to tuning/train. No study trains on a bundled network.
set -e
cd "$(dirname "$0")"
rm -rf train
fcrp generate train/small-1 --stations 40 --commodities 250 --seed 1
fcrp generate train/small-2 --stations 50 --commodities 350 --seed 2
fcrp generate train/sparse --stations 110 --commodities 400 --seed 3
fcrp generate train/dense --stations 60 --commodities 700 --seed 4
