# Procfile hosts read this before each process starts, and bin/post_compile does at the build.
export NUMBA_CACHE_DIR="${NUMBA_CACHE_DIR:-$PWD/.kernels}"
# The build and the service may run on different processors, so compile for what both have.
if grep --quiet --word-regexp avx2 /proc/cpuinfo 2>/dev/null; then
    export NUMBA_CPU_NAME=x86-64-v3 NUMBA_CPU_FEATURES=
fi
