#!/bin/sh
# Open MPI's mpirun, kept to this machine: shared memory between the ranks, and
# loopback to the launcher. It takes mpirun's arguments, and ends after two minutes.
set -eu

if [ "$(id -u)" -eq 0 ]; then
	set -- --allow-run-as-root "$@"
fi
# These parts of hwloc would look for displays and graphics cards.
export HWLOC_COMPONENTS=-gl,-opencl
exec mpirun --oversubscribe --timeout 120 \
	--mca plm isolated --mca pml ob1 --mca btl self,vader --mca btl_vader_single_copy_mechanism none \
	--mca oob_tcp_if_include lo --mca if_base_do_not_resolve 1 "$@"
