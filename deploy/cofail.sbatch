#!/bin/sh
# Usage: sbatch deploy/cofail.sbatch [SCENARIO] [FLAG ...]
# The scenario's nodes are dealt out over the allocation's hosts. Only the first needs cofail.
#SBATCH --job-name=cofail
#SBATCH --nodes=3
#SBATCH --ntasks-per-node=1
#SBATCH --time=00:30:00
#SBATCH --output=cofail-%j.out

# Under --export=NONE the job lacks your PATH, so look where the archive, a build and `cargo install` put the program too.
for program in "${COFAIL:-cofail}" ./cofail target/release/cofail ~/.cargo/bin/cofail; do
    if found=$(command -v "$program") && [ -f "$found" ]; then
        exec "$found" run --slurm "$@"
    fi
    [ -z "${COFAIL:-}" ] || break
done
echo "error: cannot find ${COFAIL:-cofail}; name it with sbatch --export=COFAIL=/path/to/cofail" >&2
exit 2
