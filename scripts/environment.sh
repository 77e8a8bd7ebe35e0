# Sourced by the other scripts. `set_up [EXTRAS]` makes .venv, and installs again when pyproject.toml changes.
root=$(cd "$(dirname "$0")/.." && pwd)
bin=$root/.venv/bin

set_up() {
    stamp=$root/.venv/installed-${1:-plain}
    if cmp -s "$root/pyproject.toml" "$stamp"; then
        return
    fi
    python=${PYTHON:-python3}
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
        echo "rip needs Python 3.11 or later; set PYTHON to one" >&2
        exit 1
    fi
    echo "rip: installing into $root/.venv; this happens once" >&2
    [ -x "$bin/pip" ] || "$python" -m venv "$root/.venv" >&2
    "$bin/python" -m pip install --quiet --disable-pip-version-check --no-compile \
        --editable "$root${1:+[$1]}" >&2 </dev/null
    # On all cores, where pip would use one; and not the libraries' own tests.
    "$bin/python" -m compileall -qq -j 0 -x /tests/ "$root/rip" "$root/.venv/lib" >&2 || true
    cp "$root/pyproject.toml" "$stamp"
    cp "$root/pyproject.toml" "$root/.venv/installed-plain"
}
