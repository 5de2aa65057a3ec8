// Living with the GIL, with the interpreter's exit, and with forks.
#pragma once

#include <nanobind/nanobind.h>
#include <unistd.h>

#include <atomic>
#include <concepts>
#include <string>

namespace ssjoin::python {

namespace nb = nanobind;

/// How many forks lie behind this process. Its other threads did not come along.
inline std::atomic<unsigned> forks{0};

/// For a call into Python that may let go of the GIL. At exit, Python ends a daemon thread that asks for it again by
/// unwinding its stack, which C++ frames do not survive. So that thread sleeps instead.
template <std::invocable Call>
auto outliving_exit(const Call& call) {
  struct sleeper {
    bool returned = false;
    ~sleeper() {
      while (!returned) pause();
    }
  } guard;
  const auto result = call();
  guard.returned = true;
  return result;
}

/// Lets other threads run Python while it lives.
class without_gil {
 public:
  without_gil() noexcept : state_(PyEval_SaveThread()) {}
  without_gil(const without_gil&) = delete;
  without_gil& operator=(const without_gil&) = delete;
  ~without_gil() { restore(state_); }

 private:
  [[gnu::noinline]] static void restore(PyThreadState* state) {
    outliving_exit([state] { return PyEval_RestoreThread(state), true; });
  }

  PyThreadState* state_;
};

/// The new reference that `call` returns, or else its error.
template <std::invocable Call>
nb::object checked(const Call& call) {
  PyObject* const result = outliving_exit(call);
  if (result == nullptr) throw nb::python_error();
  return nb::steal(result);
}

inline std::string type_of(nb::handle value) { return nb::inst_name(value).c_str(); }

[[noreturn]] inline void refuse_type(const std::string& message) { throw nb::type_error(message.c_str()); }

}  // namespace ssjoin::python
