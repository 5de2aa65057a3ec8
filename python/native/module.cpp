#include <pthread.h>

#include <ssjoin/check_query.hpp>
#include <ssjoin/filter/all_pairs.hpp>
#include <ssjoin/filter/group_join.hpp>
#include <ssjoin/filter/ppjoin.hpp>
#include <ssjoin/memory_limit.hpp>
#include <ssjoin/version.hpp>
#include <system_error>

#include "request.hpp"
#include "results.hpp"
#include "rows.hpp"
#include "task.hpp"

namespace ssjoin::python {
namespace {

measure measure_of(const std::string& name, const exact_number& threshold, const exact_number& alpha,
                   const exact_number& beta) {
  const measure_kind kind = measure_named(name).value_or(measure_kind::jaccard);
  const measure plain = with_number(threshold, [&](auto least) { return measure(kind, least); });
  if (kind != measure_kind::tversky) return plain;
  return with_number(alpha, [&](auto left) {
    return with_number(beta, [&](auto right) { return tversky{plain.threshold(), left, right}; });
  });
}

void set_tokens(request& own, const std::optional<std::string>& kind, bool pad, bool keep_case, bool strip_accents,
                bool number_repeats) {
  own.asked.tokens = {
      .pad = pad, .keep_case = keep_case, .strip_accents = strip_accents, .number_repeats = number_repeats};
  if (!kind || text::set_kind(own.asked.tokens, *kind)) return;
  throw std::invalid_argument("tokens is '" + *kind + "', but must be " + std::string(text::kinds_of_tokens));
}

void set_weights(request& own, const nb::tuple& tokens, const std::vector<double>& weights) {
  auto& table = own.asked.weights.own.emplace();
  for (const nb::handle token : tokens) {
    if (append_token(table.emplace_back("", weights.at(table.size())).first, token)) continue;
    refuse_type("weights has a key that is " + type_of(token) + ", which no token can be");
  }
}

void set_filter(request& own, const std::string& name, std::uint8_t scan) {
  own.asked.filter = filter::signature{.scan = static_cast<filter::scan>(scan)};
  if (name == "allpairs") own.asked.filter = filter::all_pairs{};
  if (name == "ppjoin") own.asked.filter = filter::ppjoin{};
  if (name == "groupjoin") own.asked.filter = filter::group_join{};
}

void bind_request(nb::module_& module) {
  nb::class_<request>(module, "Request")
      .def("__init__",
           [](request* own, const std::string& name, const exact_number& threshold, const exact_number& alpha,
              const exact_number& beta) { new (own) request{{measure_of(name, threshold, alpha, beta)}}; })
      .def("set_tokens", set_tokens, nb::arg().none(), nb::arg(), nb::arg(), nb::arg(), nb::arg())
      .def("set_idf", [](request& own) { own.asked.weights = idf; })
      .def("set_weights", set_weights)
      .def("set_filter", set_filter)
      .def("set_choice",
           [](request& own, std::size_t top, bool ties, bool one_to_one) {
             own.asked.top = top;
             own.asked.ties = ties;
             own.asked.one_to_one = one_to_one;
           })
      .def("set_resources",
           [](request& own, std::size_t threads, std::uint64_t memory, const nb::bytes& temp_dir) {
             own.settings.threads = threads;
             own.asked.memory = memory;
             own.asked.temp_dir.assign(temp_dir.c_str(), temp_dir.size());
           })
      .def("set_shard",
           [](request& own, std::uint32_t index, std::uint32_t count) { own.settings.shard = {index, count}; })
      .def("set_match_short", [](request& own, bool match_short) { own.asked.match_short = match_short; })
      .def("set_how", [](request& own, std::uint8_t how) { own.asked.how = static_cast<join_kind>(how); })
      .def("check", [](const request& own, std::size_t inputs) { check_query(own.asked, inputs, own.settings.shard); })
      .def_rw("missing", &request::missing);
}

/// A message may hold any bytes, such as those of a path.
nb::object message_of(const std::exception& error) {
  const std::string text = error.what();
  return nb::steal(PyUnicode_DecodeUTF8(text.c_str(), std::ssize(text), "backslashreplace"));
}

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const std::invalid_argument& error) {
    PyErr_SetObject(PyExc_ValueError, message_of(error).ptr());
  } catch (const too_little_memory& error) {
    PyErr_SetObject(PyExc_MemoryError, message_of(error).ptr());
  } catch (const std::bad_alloc&) {
    PyErr_SetString(PyExc_MemoryError,
                    "the input or the pairs outgrow the memory. Raise threshold or memory, set top, or take the pairs "
                    "by ssjoin.batches");
  } catch (const std::system_error& error) {
    // With its number, it becomes the fitting subclass, such as FileNotFoundError.
    PyErr_SetObject(PyExc_OSError, nb::make_tuple(error.code().value(), message_of(error)).ptr());
  }
}

}  // namespace
}  // namespace ssjoin::python

// NOLINTNEXTLINE(readability-identifier-naming, performance-unnecessary-value-param)
NB_MODULE(_core, module) {
  using namespace ssjoin::python;
  nb::set_leak_warnings(false);  // A daemon thread may hold objects at exit.
  nb::register_exception_translator(translate);
  pthread_atfork(nullptr, nullptr, [] { ++forks; });
  // These work something out at their first call, under a lock that a fork must never find held.
  module.attr("instruction_set") = std::string(ssjoin::instruction_set());
  module.attr("cores") = ssjoin::thread_team().size();
  module.attr("version") = std::string(ssjoin::version);

  nb::class_<task>(module, "Task")
      .def("wait", &task::wait)
      .def("take", &task::take)
      .def("cancel", &task::cancel)
      .def_prop_ro("share", &task::share)
      .def_prop_ro("stage", &task::stage);
  bind_request(module);
  bind_rows(module);
  bind_objects(module);
  bind_arrow_input(module);
  bind_arrow_output(module);
  bind_join(module);
  bind_index(module);
}
