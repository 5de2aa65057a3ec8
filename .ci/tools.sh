# Sourced by the checks, after cmake/packages.sh.
need_packages "${build_packages[@]}" catch2 libbenchmark-dev libopenmpi-dev

common_flags="-std=c++20 -Iinclude -Itests -Iexamples -Iexamples/cli -Ibench"
for folder in $(mpicxx --showme:incdirs); do common_flags+=" -isystem $folder"; done
export common_flags

need_python_tools() {
  [[ -x build/python/bin/mypy ]] && return
  need_packages python3-venv
  python3 -m venv build/python
  build/python/bin/pip install --quiet --disable-pip-version-check ruff==0.14.0 mypy==1.18.2
}

# Writes build/NAME.cpp, which includes the given files, and prints its name. The library is then parsed once for all.
merged() {
  local unit=build/$1.cpp file
  shift
  for file; do
    echo "#define main main_of_$(basename "$file" .cpp)"
    echo "#include \"../$file\"  // NOLINT(bugprone-suspicious-include)"
    echo "#undef main"
  done >"$unit"
  echo "$unit"
}

library_tests='^tests/((detail|filter|output|verifier)/)?[^/]*_test\.cpp$'
command_line='^examples/cli/[^/]*\.cpp$'
short_examples='^examples/[^/]*\.cpp$'
