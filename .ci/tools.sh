# Sourced by the checks, after cmake/packages.sh.
need_packages "${build_packages[@]}" catch2 libbenchmark-dev libopenmpi-dev nlohmann-json3-dev

common_flags="-std=c++20 -Iinclude -Itests -Itools -Ibench"
for folder in $(mpicxx --showme:incdirs); do common_flags+=" -isystem $folder"; done
need_python_packages ruff==0.14.0 mypy==1.18.2 nanobind numpy pyarrow typing_extensions
for folder in $(build/python/bin/python -c 'import nanobind, pyarrow, sysconfig; print(nanobind.include_dir(), pyarrow.get_include(), sysconfig.get_path("include"))'); do
  common_flags+=" -isystem $folder"
done
common_flags+=' -DSSJOIN_TEST_DATA=""'
export common_flags

# Checked without ssjoin::compiled, which brings in the .ipp files. All others are checked with it.
export header_only=examples/first_join.cpp
