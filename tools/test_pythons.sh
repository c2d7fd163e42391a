#!/bin/sh
# Runs `make demo` and `make test` under each version of Python that is named, such as 3.11 3.14.
# Each has its own environment in build/pythons. It goes on after a failure, and then fails.
set -u
cd "$(dirname "$0")/.."

# Prints the path of this version's interpreter, which it fetches into $2 if the PATH has none.
interpreter() {
    for python in "python$1" "$2/bin/python"; do
        # A version manager may leave a name on the PATH that does not run.
        "$python" -c 'import ensurepip, sys; print(sys.executable)' 2>/dev/null && return
    done
    for conda in micromamba mamba conda; do
        if command -v "$conda" >/dev/null; then
            "$conda" create --yes --quiet --prefix "$2" --override-channels --channel conda-forge \
                "python=$1" >&2 && echo "$2/bin/python" && return
        fi
    done
    echo "Python $1: the PATH has no python$1 that can make an environment, and neither" \
        "micromamba nor conda could fetch one. Install it, or leave $1 out of PYTHONS." >&2
    return 1
}

passed="" failed=""
for version in "$@"; do
    folder="build/pythons/$version"
    if python=$(interpreter "$version" "$PWD/$folder/conda") &&
        "${MAKE:-make}" PYTHON="$python" VENV="$folder/venv" demo &&
        "${MAKE:-make}" PYTHON="$python" VENV="$folder/venv" test; then
        passed="$passed $version"
    else
        failed="$failed $version"
    fi
done
echo "Passed on Python:${passed:- none}"
[ -z "$failed" ] || { echo "Failed on Python:$failed" >&2; exit 1; }
