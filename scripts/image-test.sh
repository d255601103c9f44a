#!/usr/bin/env bash
# Build the image with Docker, Podman or buildah. In it, run the README's commands, and follow the guide to
# migrating from a mounted folder. See docs/install.md.
set -euo pipefail
cd "$(dirname "$0")/.."

image=${IMAGE:-pyrlt}
base=${BASE:-}

say() { printf 'image-test: %s\n' "$*" >&2; }
fail() { say "$*" && exit 1; }

if docker info &>/dev/null; then
    engine=docker
elif podman info &>/dev/null; then
    engine=podman
elif command -v buildah >/dev/null; then
    engine=buildah
    # These need no overlay file system and no container runtime.
    export STORAGE_DRIVER=${STORAGE_DRIVER:-vfs} BUILDAH_ISOLATION=${BUILDAH_ISOLATION:-chroot}
else
    fail "needs a running Docker, Podman, or buildah. On Debian: sudo apt-get install buildah debootstrap"
fi

work=$(mktemp -d)
container=
clean_up() {
    [[ -z $container ]] || buildah rm "$container" >/dev/null
    rm -rf "$work"
}
trap clean_up EXIT

bootstrap() { # a Debian 12 base from the host's apt mirror, for machines that reach no image registry
    local mirror
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p) || true
    say "making $base with debootstrap"
    debootstrap --variant=minbase --include=ca-certificates bookworm "$work/root" ${mirror:+"$mirror"} >/dev/null
    container=$(buildah from scratch)
    buildah add --quiet "$container" "$work/root" /
    buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
    buildah commit --quiet --rm "$container" "$base" >/dev/null
    container=
}

pip_setting() { # the host's, the environment before the files
    python3 -m pip config get ":env:.$1" 2>/dev/null || python3 -m pip config get "global.$1" 2>/dev/null
}

options=(--tag "$image")
if [[ $engine == buildah && -z $base && $EUID == 0 ]] && command -v debootstrap >/dev/null; then
    base=localhost/pyrlt-base:12
    buildah inspect --type image "$base" &>/dev/null || bootstrap
    options+=(--pull-never)
fi
[[ -z $base ]] || options+=(--build-arg "BASE=$base")

echo "[global]" >"$work/pip.conf"
for key in index-url proxy trusted-host; do
    if value=$(pip_setting "$key"); then echo "$key = ${value//$'\n'/ }" >>"$work/pip.conf"; fi
done
options+=(--secret "id=pip-conf,src=$work/pip.conf")
if cert=$(pip_setting cert); then options+=(--secret "id=pip-cert,src=$cert"); fi

say "building $image with $engine"
"$engine" build "${options[@]}" .

# The image's own user, whoever that is on the host, must be able to write here.
mkdir -m 777 "$work/data"
volume=$work/data:/data:z
if [[ $engine == buildah ]]; then
    container=$(buildah from --pull-never "$image")
    buildah config --volume /data- "$container" # or buildah mounts an empty volume over ours
    inside() { buildah run --volume "$volume" "$container" -- "$@"; }
    # `buildah run` ignores the entry point.
    entry=$(buildah inspect --format '{{index .OCIv1.Config.Entrypoint 0}}' "$container")
    run() { inside "$entry" "$@"; }
else
    inside() { "$engine" run --rm --volume "$volume" --entrypoint "$1" "$image" "${@:2}"; }
    run() { "$engine" run --rm --volume "$volume" "$image" "$@"; }
fi
# What the image's user wrote may not be ours to delete.
trap 'inside rm -rf example data out || true; clean_up' EXIT

uid=$(inside id -u)
[[ $uid != 0 ]] || fail "the image runs as root."
inside Rscript -e 'invisible(loadNamespace("gnm"))'
run example example
cp README.md scripts/run_example.py "$work/data/"
chmod a+r "$work/data/README.md" "$work/data/run_example.py"
inside /opt/pyrlt/bin/python run_example.py README.md passed
cat >"$work/data/on_dask.py" <<'PYTHON'
from distributed import LocalCluster

import pyrlt

if __name__ == "__main__":
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        tables = pyrlt.life_tables("example", region="X", scheduler=cluster.scheduler_address)
    assert tables.verdict == "passed"
PYTHON
chmod a+r "$work/data/on_dask.py"
inside /opt/pyrlt/bin/python on_dask.py || fail "the image cannot make tables on a Dask cluster."
cat >"$work/data/from_r.R" <<'R'
counts <- sapply(c("regions", "deaths", "population", "births"), simplify = FALSE, function(name) {
  read.csv(file.path("example", paste0(name, ".csv")))
})
tables <- pyrlt::life_tables(counts, region = "X")
stopifnot(tables$verdict == "passed", nrow(tables$life_expectancy) == 3)
R
chmod a+r "$work/data/from_r.R"
inside Rscript from_r.R || fail "the image's R cannot call pyrlt."
inside rm -rf data out

cp -R examples "$work/data/"
chmod -R a+rX "$work/data/examples"
# Each sh block of the guide becomes a file.
awk -v to="$work/data/step" '/^```/ { file = ($0 == "```sh") ? sprintf("%s%02d.sh", to, ++n) : ""; next } file { print > file }' docs/migrating.md
for step in "$work"/data/step*.sh; do
    chmod a+r "$step"
    expected=0 status=0
    if grep -q '# exit code 3' "$step"; then expected=3; fi
    if grep -q '^docker run' "$step"; then # the yearly job, through the image's entry point
        read -ra words < <(sed -n 's/^  pyrlt //p' "$step")
        run "${words[@]}" || status=$?
    else
        inside bash -e "${step##*/}" || status=$?
    fi
    [[ $status == "$expected" ]] || fail "this step of docs/migrating.md ended with $status, not $expected: $(cat "$step")"
done
inside test -s out/proof/legacy/script.log || fail "the guide left no evidence."
inside grep -q 2022-2024 out/yearly/exports/tables.csv || fail "the yearly job did not export the new period."
say "passed, with $engine, as user $uid"
