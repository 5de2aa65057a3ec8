#include <nanobind/stl/map.h>
#include <nanobind/stl/shared_ptr.h>

#include <algorithm>
#include <iterator>
#include <ssjoin/replace_file.hpp>
#include <ssjoin/text_index.hpp>

#include "access_gate.hpp"
#include "data_warnings.hpp"
#include "request.hpp"
#include "results.hpp"
#include "rows.hpp"

namespace ssjoin::python {
namespace {

/// Many chunks as one range of records.
class all_records {
 public:
  all_records(const std::vector<shared_rows>& chunks, const std::vector<std::string>& missing) : missing_(missing) {
    for (const shared_rows& each : chunks) {
      chunks_.push_back(each.get());
      firsts_.push_back(firsts_.back() + each->count);
      work += each->bytes + 64 * each->count;
    }
  }

  [[nodiscard]] std::size_t size() const noexcept { return firsts_.back(); }
  [[nodiscard]] const std::vector<const rows*>& chunks() const noexcept { return chunks_; }

  std::string_view operator()(std::size_t row, std::string& scratch) const {
    const auto at = static_cast<std::size_t>(std::ranges::upper_bound(firsts_, row) - firsts_.begin()) - 1;
    return chunks_[at]->record(row - firsts_[at], missing_, scratch);
  }

  std::size_t work = 0;

 private:
  std::vector<const rows*> chunks_;
  std::vector<std::size_t> firsts_{0};
  std::vector<std::string> missing_;
};

/// Reads them in order, until it is stopped.
class record_stream {
 public:
  struct iterator {
    using value_type = std::string_view;
    using difference_type = std::ptrdiff_t;

    const record_stream* all;
    std::size_t row;

    std::string_view operator*() const {
      if (all->settings_.stop.stop_requested()) throw stopped{};
      all->settings_.progress(static_cast<double>(row) / static_cast<double>(all->records_.size()));
      return all->records_(row, all->scratch_);
    }
    iterator& operator++() noexcept { return ++row, *this; }
    void operator++(int) noexcept { ++row; }
    bool operator==(std::default_sentinel_t /*end*/) const noexcept { return row == all->records_.size(); }
  };

  record_stream(const all_records& records, channel& out)
      : records_(records), settings_(out.steering({}, "indexing")) {}

  [[nodiscard]] iterator begin() const noexcept { return {this, 0}; }
  [[nodiscard]] static std::default_sentinel_t end() noexcept { return {}; }

 private:
  const all_records& records_;
  options settings_;
  mutable std::string scratch_;
};

constexpr std::size_t brief_work = std::size_t{1} << 15;

PyTypeObject* hit_type = nullptr;

class search_index {
 public:
  search_index(text_index sets, std::vector<std::string> messages)
      : sets_(std::make_unique<text_index>(std::move(sets))), messages_(std::move(messages)), size_(sets_->size()) {
    if (const std::optional<std::string> own = sets_->warning()) messages_.push_back(*own);
    for (const auto& [name, value] : sets_->notes) {
      if (name.starts_with("missing ")) missing_.push_back(value);
    }
  }
  search_index(const search_index&) = delete;
  search_index& operator=(const search_index&) = delete;
  ~search_index() {
    if (gate_.broken()) [[maybe_unused]]
      const text_index* const abandoned = sets_.release();
  }

  static task build(const request& own, const nb::tuple& chunks, bool lists, const index_notes& notes) {
    const all_records records(nb::cast<std::vector<shared_rows>>(chunks), own.missing);
    return {chunks, records.work <= brief_work, [=](channel& out) {
              text_index sets(record_stream(records, out), own.asked.similarity, text::settled(own.asked.tokens, lists),
                              own.asked.weights);
              sets.notes = notes;
              for (std::size_t at = 0; at < own.missing.size(); ++at)
                sets.notes["missing " + std::to_string(at)] = own.missing[at];
              ssjoin::query asked = own.asked;
              asked.match_short = true;  // An index has no such remedy to name.
              data_warnings found({{"rows", ""}}, asked);
              for (const rows* each : records.chunks()) found.see_rows(*each, own.missing);
              asked.tokens = sets.rules();
              out.offer(made_of(std::move(sets), found.messages(asked)));
            }};
  }

  static task load(const nb::bytes& given, bool is_path) {
    const std::string_view bytes(given.c_str(), given.size());
    return {given, false, [=](channel& out) {
              out.offer(made_of(is_path ? text_index::load(std::string(bytes)) : text_index::from_bytes(bytes)));
            }};
  }

  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] const std::vector<std::string>& missing() const noexcept { return missing_; }
  nb::list take_warnings() { return as_list(std::exchange(messages_, {})); }
  /// Only what never changes may be read from it.
  [[nodiscard]] const text_index& fixed() const noexcept { return *sets_; }

  /// Here and in `query`, None says that a writer is in the way.
  std::optional<bool> contains(std::uint64_t id) {
    gate_.recover_from_fork();
    const without_gil released;
    const access_gate::reading lock = gate_.try_reading();
    return lock ? std::optional(sets_->contains(id)) : std::nullopt;
  }

  nb::object query(nb::handle row, nb::handle tokens_of, const std::optional<exact_number>& threshold,
                   std::optional<std::size_t> k) {
    gate_.recover_from_fork();
    const fraction least = exactly(threshold);
    const rows one = rows_of_objects(nb::make_tuple(row), "row", SIZE_MAX, tokens_of);
    std::optional<std::vector<hit>> hits;
    {
      const without_gil released;
      std::string scratch;
      if (const access_gate::reading lock = gate_.try_reading()) hits = ask(one.record(0, missing_, scratch), least, k);
    }
    if (!hits) return nb::none();
    nb::list result;
    for (const auto& [id, score] : *hits) {
      const nb::object each = checked([] { return PyStructSequence_New(hit_type); });
      PyStructSequence_SetItem(each.ptr(), 0, nb::int_(id).release().ptr());
      PyStructSequence_SetItem(each.ptr(), 1, nb::float_(score).release().ptr());
      result.append(each);
    }
    return result;
  }

  task query_each(const nb::tuple& chunks, const std::optional<exact_number>& threshold, std::optional<std::size_t> k,
                  std::size_t threads) {
    const all_records records(nb::cast<std::vector<shared_rows>>(chunks), missing_);
    return start(chunks, false, [=, this, least = exactly(threshold)](channel& out) {
      constexpr std::size_t rows_in_task = 64;
      const options settings = out.steering({}, "searching");
      const access_gate::reading lock = wait_to_read(settings);
      std::vector<std::vector<match>> parts((records.size() + rows_in_task - 1) / rows_in_task);
      thread_team team(threads, settings.stop);
      team.run(parts.size(), [&](std::size_t part, std::size_t) {
        std::string scratch;
        for (std::size_t row = part * rows_in_task; row < std::min(records.size(), (part + 1) * rows_in_task); ++row) {
          team.poll();
          for (const auto& [id, score] : ask(records(row, scratch), least, k)) parts[part].push_back({row, id, score});
        }
        settings.progress(static_cast<double>(part + 1) / static_cast<double>(parts.size()));
      });
      std::vector<match> all;
      for (std::vector<match>& part : parts) std::ranges::copy(std::exchange(part, {}), std::back_inserter(all));
      out.offer(as_bytes(std::move(all)));
    });
  }

  task insert_each(const nb::tuple& chunks) {
    const all_records records(nb::cast<std::vector<shared_rows>>(chunks), missing_);
    return change(chunks, records.work,
                  [=, this](channel& out) { return sets_->insert_each(record_stream(records, out)); });
  }

  task erase(std::uint64_t id) {
    return change({}, 0, [=, this](channel&) { return sets_->erase(id); });
  }

  task save(const std::optional<nb::bytes>& path) {
    const std::optional<std::string> target =
        path ? std::optional(std::string(path->c_str(), path->size())) : std::nullopt;
    return start({}, false, [=, this](channel& out) {
      const options settings = out.steering({}, "saving");
      access_gate::reading lock = wait_to_read(settings);
      std::string bytes = sets_->to_bytes();
      lock.unlock();
      if (settings.stop.stop_requested()) throw stopped{};
      if (target) return replace_file(*target, bytes);
      out.offer([all = std::move(bytes)] { return nb::bytes(all.data(), all.size()); });
    });
  }

 private:
  static outcome made_of(text_index sets, std::vector<std::string> messages = {}) {
    return [made = std::make_shared<search_index>(std::move(sets), std::move(messages))] { return nb::cast(made); };
  }

  [[nodiscard]] fraction exactly(const std::optional<exact_number>& threshold) const {
    const measure& lowest = sets_->similarity();
    return threshold ? with_number(*threshold, [&](auto least) { return lowest.at(least).threshold(); })
                     : lowest.threshold();
  }

  [[nodiscard]] std::vector<hit> ask(std::string_view record, fraction least, std::optional<std::size_t> k) const {
    return k ? sets_->top(record, *k, least) : sets_->query(record, least);
  }

  access_gate::reading wait_to_read(const options& settings) {
    while (!settings.stop.stop_requested()) {
      if (access_gate::reading lock = gate_.try_reading()) return lock;
    }
    throw stopped{};
  }

  task start(const nb::tuple& chunks, bool brief, std::function<void(channel&)> work) {
    gate_.recover_from_fork();
    return {nb::make_tuple(nb::find(*this), chunks), brief && gate_.idle(), std::move(work)};
  }

  /// Any write may merge all the sets, so only those to a small index are brief.
  template <std::invocable<channel&> Write>
  task change(const nb::tuple& chunks, std::size_t work, const Write& write) {
    return start(chunks, work <= brief_work && size_ < 100'000, [this, write](channel& out) {
      const access_gate::writing lock(gate_);
      const auto result = write(out);
      size_ = sets_->size();
      out.offer([result] { return nb::cast(result); });
    });
  }

  std::unique_ptr<text_index> sets_;
  std::vector<std::string> messages_;
  std::vector<std::string> missing_;
  std::atomic<std::size_t> size_;
  access_gate gate_;
};

void bind_hit(nb::module_& module) {
  static std::array<PyStructSequence_Field, 3> fields{
      {{"id", "The id of a set in the index."}, {"score", "Its similarity."}, {}}};
  static PyStructSequence_Desc description{"ssjoin.Hit", "A set in an index that matches a query.", fields.data(), 2};
  hit_type = PyStructSequence_NewType(&description);
  if (hit_type == nullptr) throw nb::python_error();
  module.attr("Hit") = nb::handle(reinterpret_cast<PyObject*>(hit_type));
}

}  // namespace

void bind_index(nb::module_& module) {
  bind_hit(module);
  nb::class_<search_index>(module, "Index")
      .def_static("build", &search_index::build)
      .def_static("load", &search_index::load)
      .def("__len__", &search_index::size)
      .def_prop_ro("measure",
                   [](const search_index& own) { return std::string(name_of(own.fixed().similarity().kind())); })
      .def_prop_ro("threshold", [](const search_index& own) { return own.fixed().similarity().least_score(); })
      .def_prop_ro("tokens", [](const search_index& own) { return name_of(own.fixed().rules()); })
      .def_prop_ro("missing", &search_index::missing)
      .def("note",
           [](const search_index& own, const std::string& name) {
             const std::string value = own.fixed().notes.contains(name) ? own.fixed().notes.at(name) : "";
             return nb::bytes(value.data(), value.size());
           })
      .def("take_warnings", &search_index::take_warnings)
      .def("contains", &search_index::contains)
      .def("query", &search_index::query, nb::arg().none(), nb::arg(), nb::arg().none(), nb::arg().none())
      .def("query_each", &search_index::query_each, nb::arg(), nb::arg().none(), nb::arg().none(), nb::arg())
      .def("insert_each", &search_index::insert_each)
      .def("erase", &search_index::erase)
      .def("save", &search_index::save, nb::arg().none());
}

}  // namespace ssjoin::python
