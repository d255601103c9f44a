"""What pyrlt doctor makes of a C++ library that is too old for R."""

from pyrlt.doctor import is_cpp_clash, old_cpp_library
from pyrlt.errors import REngineError

# As conda-forge's R 4.5 fails under a Python of Debian 12.
CLASH = (
    "R stopped while starting: its process ended with status 1. Its last words: OSError: cannot load library "
    "'/opt/conda/lib/R/lib/libR.so': /lib/x86_64-linux-gnu/libstdc++.so.6: version `CXXABI_1.3.15' not found"
)


def test_the_clash_is_told_from_other_faults():
    assert is_cpp_clash(REngineError(CLASH))
    assert not is_cpp_clash(REngineError("libstdc++.so.6: cannot open shared object file"))


def test_the_remedy_names_only_a_library_that_exists(tmp_path):
    home, library = tmp_path / "lib" / "R", tmp_path / "lib" / "libstdc++.so.6"
    home.mkdir(parents=True)
    assert "LD_PRELOAD" not in old_cpp_library(home)
    library.touch()
    assert old_cpp_library(home).endswith(f"the Python in {tmp_path}, or run it with LD_PRELOAD={library}")
