#!/usr/bin/env bash
# Builds the sdist and from it the wheel, installs the wheel with the locked versions in an empty environment outside
# the checkout, and runs the example study there as a user would.
set -euo pipefail

root=$(CDPATH='' cd "$(dirname "$0")/.." && pwd -P)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
  echo "check_wheel.sh: $*" >&2
  exit 1
}

uv() { "$root/run" uv --quiet "$@"; }

unset PYTHONPATH
uv build --no-build-isolation --python "$root/.venv/bin/python" --out-dir "$work/dist" "$root"
wheel=$(echo "$work"/dist/*.whl)

# The wheel holds the tracked files of these folders, and the sdist those and a few more, and nothing else.
git -C "$root" ls-files src/serofit workflow models data | sort >"$work/tracked"
"$root/run" python -c 'import sys, zipfile; print(*zipfile.ZipFile(sys.argv[1]).namelist(), sep="\n")' "$wheel" |
  sed -e '/\.dist-info\//d' -e 's,^serofit/bundled/,,' -e 's,^serofit/,src/serofit/,' | sort >"$work/wheel"
diff "$work/tracked" "$work/wheel" >&2 || fail "the wheel lacks the files marked <, and git those marked >."
tar -tzf "$work"/dist/*.tar.gz | cut -d/ -f2- | grep -vx PKG-INFO | sort >"$work/sdist"
stray=$(git -C "$root" ls-files | sort | comm -13 - "$work/sdist")
[ -z "$stray" ] || fail "the sdist holds files that git does not: $stray"

# As constraints, the lock adds nothing that the wheel forgot to ask for.
uv venv --no-project --python "$root/.venv/bin/python" "$work/env"
uv pip install --python "$work/env/bin/python" --constraint "$root/requirements.lock" "$wheel"

cd "$work"
# Bytecode is written for what is imported, which is quicker than compiling all of it.
unset VIRTUAL_ENV PYTHONDONTWRITEBYTECODE
export PATH=$work/env/bin:$PATH SEROFIT_CACHE=$work/cache
python -c 'import serofit; print(serofit.__file__)' | grep -q /env/lib/ || fail "serofit was imported from elsewhere."

check_study() {
  grep -q '<svg' study/results/example/report.html || fail "$1 wrote no report with figures."
  grep -q 'example/report.html' study/results/index.html || fail "$1 wrote no index that leads to the report."
  # The example's survey was simulated with R0 = 3.5.
  awk -F, '$2 == "main" && $3 == "R0" && $5 > 3 && $5 < 4 { found = 1 } END { exit !found }' study/results/summary.csv ||
    fail "$1 did not recover R0."
}

serofit init study
serofit run study --quiet progress rules host
check_study "serofit run"

mv study/results first
(cd study && snakemake --cores all --quiet progress rules host)
check_study snakemake
cmp first/summary.csv study/results/summary.csv || fail "snakemake and serofit run disagree."
echo "check_wheel.sh: the wheel installs and runs the example study"
