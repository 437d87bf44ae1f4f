#!/bin/sh
# Writes the studies' synthetic training networks to tuning/train.
# No study tests on a network that its training set is drawn from.
set -e
cd "$(dirname "$0")"
rm -rf train
fcrp generate train/small-1 --stations 40 --commodities 250 --seed 1
fcrp generate train/small-2 --stations 50 --commodities 350 --seed 2
fcrp generate train/sparse --stations 110 --commodities 400 --seed 3
fcrp generate train/tight --like de-638 --seed 4
for seed in 5 6 7; do
    fcrp generate train/like-338-$seed --like de-338 --seed $seed
done
