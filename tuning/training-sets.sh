#!/bin/sh
# Writes the studies' synthetic networks to tuning/train and tuning/test. Each is named after its commodities.
# No study tests on a network that its training set is drawn from.
set -e
cd "$(dirname "$0")"
rm -rf train test
fcrp generate train/60 --stations 15 --commodities 60 --seed 1
fcrp generate train/150 --stations 28 --commodities 150 --seed 2
fcrp generate train/350 --stations 48 --commodities 350 --seed 3
fcrp generate train/800 --stations 90 --commodities 800 --seed 4
fcrp generate train/tight-638 --like de-638 --seed 5
fcrp generate test/70 --stations 16 --commodities 70 --seed 11
fcrp generate test/200 --stations 34 --commodities 200 --seed 12
fcrp generate test/900 --stations 100 --commodities 900 --seed 13
