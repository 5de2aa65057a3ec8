// One join: its rows come in chunks and go to a `column_join`, which then answers.
#include <nanobind/stl/shared_ptr.h>

#include <algorithm>
#include <array>
#include <limits>
#include <memory_resource>
#include <ssjoin/column_join.hpp>
#include <ssjoin/output/for_each.hpp>
#include <stop_token>

#include "data_warnings.hpp"
#include "request.hpp"
#include "results.hpp"
#include "rows.hpp"

namespace ssjoin::python {
namespace {

using key_array = nb::ndarray<const std::int64_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

struct chunk {
  std::size_t side;
  shared_rows own;
  /// A code for each row, or -1 for none.
  std::vector<std::int64_t> keys;
  /// It has the first texts or lists of its side, and no warning of its own.
  bool leads = false;
  /// The caller holds its rows anyway.
  bool lasting = false;

  [[nodiscard]] std::string_view key(std::size_t row) const noexcept {
    return {reinterpret_cast<const char*>(&keys[row]), keys[row] < 0 ? 0 : sizeof keys[row]};
  }
};

/// Records on their way to the library, which drops them as soon as it can.
struct slice {
  std::shared_ptr<const chunk> source;
  std::size_t first = 0;
  std::size_t last = 0;
};

struct slice_records {
  std::shared_ptr<const chunk> source;
  std::vector<std::string_view> texts;
  std::vector<std::string_view> keys;
  std::pmr::monotonic_buffer_resource memory;
};

class join {
 public:
  /// `keys` has the distinct keys, in the order of their codes.
  join(request own, const names_of_inputs& names, const std::optional<nb::tuple>& keys)
      : own_(std::move(own)), sides_(names.size()), with_keys_(keys), warnings_(names, own_.asked) {
    if (keys) warnings_.spell_keys(*keys);
  }

  void see_cells(std::size_t side, const rows& cells) { warnings_.see_cells(side, cells); }

  /// Once an answer has begun to come.
  nb::list take_warnings() { return as_list(std::exchange(messages_, {})); }

  void add(std::size_t side, shared_rows more, const std::optional<key_array>& keys, bool lasting) {
    // A chunk is let go of here, with the GIL, once the library is done with it.
    std::erase_if(chunks_, [](const auto& each) { return each.use_count() == 1; });
    chunk added{side, std::move(more), {}};
    if (keys) added.keys.assign(keys->data(), keys->data() + keys->size());
    const rows& own = *added.own;
    if (side >= sides_ || added.keys.size() != (with_keys_ ? own.count : 0))
      throw std::invalid_argument("each row needs one key");
    added.lasting = lasting;
    added.leads = (own.kind == row_kind::texts || own.kind == row_kind::lists) &&
                  !std::exchange(side_has_sample_[side], true) && !own.warning("", false);
    has_texts_ = has_texts_ || own.kind == row_kind::texts;
    has_lists_ = has_lists_ || own.kind == row_kind::lists;
    work_ += own.bytes + 64 * own.count;
    waiting_.push_back(chunks_.emplace_back(std::make_shared<const chunk>(std::move(added))));
  }

  /// For the next rows, the cells by which that rule orders them.
  void add_sort_keys(std::uint8_t rule, const rows& cells) {
    const without_gil released;
    std::string scratch;
    for (std::size_t row = 0; row < cells.count; ++row)
      sort_keys_.push_back(sort_key(static_cast<keep_rule>(rule), cells.cell(row, own_.missing, scratch)));
  }

  /// Hands over the rows so far, so that they need not all be in memory at once.
  task flush() {
    return start(false, [this](channel& out) {
      if (has_texts_ || has_lists_) feed_waiting(out);
    });
  }

  task pairs() {
    return answer([](column_join& joins, const options& settings) {
      std::vector<match> all = joins.pairs(settings);
      for (match& pair : all) {
        if (pair.right == match::none) pair.score = std::numeric_limits<double>::quiet_NaN();
      }
      return as_bytes(std::move(all));
    });
  }

  task count() {
    return answer([](column_join& joins, const options& settings) -> outcome {
      return [pairs = joins.count(settings)] { return nb::int_(pairs); };
    });
  }

  task without_partner() {
    return answer([](column_join& joins, const options& settings) {
      const std::vector<bool> all = joins.without_partner(settings);
      return as_bytes(std::vector<std::uint8_t>(all.begin(), all.end()));
    });
  }

  task clusters(std::uint8_t kind, std::uint8_t rule) {
    return answer([this, kind, rule](column_join& joins, const options& settings) {
      const keep_order order{static_cast<keep_rule>(rule),
                             [this](std::size_t row) { return std::string_view(sort_keys_.at(row)); }};
      return as_bytes(joins.kept_records(static_cast<linkage>(kind), order, settings));
    });
  }

  task histogram() {
    return answer([](column_join& joins, const options& settings) { return as_bytes(joins.histogram(settings)); });
  }

  task batches(std::size_t size) {
    return start(false, [this, size](channel& out) {
      std::vector<match> batch;
      const auto gather = [&](std::span<const match> pairs) {
        for (const match& pair : pairs) {
          batch.push_back(pair);
          if (batch.size() == size) out.offer(as_bytes(std::exchange(batch, {})));
        }
      };
      column_join& joins = made(out);
      const options settings = out.steering(own_.settings, "joining");
      if (own_.asked.top == 0 && !own_.asked.one_to_one) {
        std::ignore = joins.run(output::for_each{gather}, settings);
      } else {
        pair_reader chosen = joins.read_pairs(settings);
        for (std::vector<match> some; !(some = chosen.next()).empty();) gather(some);
      }
      if (!batch.empty()) out.offer(as_bytes(std::move(batch)));
    });
  }

 private:
  task start(bool brief, std::function<void(channel&)> work) { return {nb::find(*this), brief, std::move(work)}; }

  template <std::invocable<column_join&, const options&> Answer>
  task answer(const Answer& by) {
    const bool brief = work_ <= std::size_t{1} << 15;
    if (brief && own_.settings.threads == 0) own_.settings.threads = 1;
    return start(brief, [this, by](channel& out) {
      column_join& joins = made(out);
      out.offer(by(joins, out.steering(own_.settings, "joining")));
    });
  }

  column_join& made(channel& out) {
    if (joins_) return *joins_;
    text::token_rules rules = own_.asked.tokens;
    const bool plain = rules.kind == text::token_kind::automatic || rules.kind == text::token_kind::plain;
    const auto has_numbers = [](const auto& each) { return each->own->kind == row_kind::numbers; };
    if (!has_texts_ && !has_lists_ && plain && !rules.number_repeats && std::ranges::any_of(waiting_, has_numbers)) {
      const auto narrow = [](const auto& each) { return each->own->numbers.index() == 0; };
      return std::ranges::all_of(waiting_, narrow) ? join_numbers<std::int32_t>(out) : join_numbers<std::int64_t>(out);
    }
    column_feed& feed = feed_waiting(out);
    messages_ = warnings_.messages(own_.asked);
    const options settings = out.steering(own_.settings, "tokenizing");
    const std::stop_callback pass_on(settings.stop, [this] { feed_stop_.request_stop(); });
    feed_progress_ = settings.progress;
    return joins_.emplace(std::move(feed));
  }

  column_feed& feed_waiting(channel& out) {
    const options settings = out.steering(own_.settings, "reading");
    if (!feed_) {
      const auto has_tokens = [](const auto& each) {
        return each->own->kind != row_kind::texts && each->own->bytes != 0;
      };
      own_.asked.tokens = text::settled(own_.asked.tokens, !has_texts_ && std::ranges::any_of(waiting_, has_tokens));
      options lasting = own_.settings;
      lasting.stop = feed_stop_.get_token();
      lasting.progress = [this](double done) { feed_progress_(done); };
      feed_.emplace(own_.asked, sides_, with_keys_, lasting);
    }
    std::vector<slice> slices;
    for (const std::shared_ptr<const chunk>& each : std::exchange(waiting_, {})) {
      for (std::size_t first = 0, last = 0; first < each->own->count; first = last) {
        for (std::size_t bytes = 0; last < each->own->count && bytes < std::size_t{1} << 20;)
          bytes += each->own->bytes_of(last++) + 32;
        slices.push_back({each, first, last});
      }
    }
    column_feed& feed = *feed_;
    thread_team(feed.threads(), settings.stop).run(slices.size(), [&](std::size_t at, std::size_t) {
      send(slices[at], next_place_ + at, feed);
      settings.progress(static_cast<double>(at + 1) / static_cast<double>(slices.size()));
    });
    next_place_ += slices.size();
    return feed;
  }

  void send(const slice& part, std::size_t place, column_feed& feed) {
    const auto records = std::make_shared<slice_records>();
    records->source = part.source;
    records->texts.reserve(part.last - part.first);
    std::string scratch;
    for (std::size_t row = part.first; row < part.last; ++row) {
      std::string_view text = part.source->own->record(row, own_.missing, scratch);
      if (!text.empty() && text.data() == scratch.data()) {
        auto* const copy = static_cast<char*>(records->memory.allocate(text.size(), 1));
        text = {copy, text.copy(copy, text.size())};
      }
      records->texts.push_back(text);
      if (with_keys_) records->keys.push_back(part.source->key(row));
    }
    const chunk& source = *part.source;
    const auto codes = std::span(source.keys).subspan(with_keys_ ? part.first : 0, records->keys.size());
    warnings_.see(source.side, source.own->kind, records->texts, codes, source.leads && part.first == 0);
    text::column column{records->texts};
    if (with_keys_) column.keys = records->keys;
    // Documents are read again where they lie, unless they may be copies that should rather spill.
    if (source.lasting && feed.reads_again() && own_.asked.memory == 0 && work_ <= feed.memory() / 4) {
      column.read_again = [this, part](std::span<const std::uint32_t> places, const text::record_receiver& take) {
        std::string own_scratch;
        for (const std::size_t row : places) {
          take(part.source->own->record(part.first + row, own_.missing, own_scratch),
               with_keys_ ? part.source->key(part.first + row) : "");
        }
      };
    }
    feed.add(part.source->side, place, std::move(column), records);
  }

  /// A side that came in one chunk is read in place.
  template <std::integral Number>
  column_join& join_numbers(channel& out) {
    struct gathered {
      std::vector<Number> tokens;
      std::vector<std::uint64_t> offsets{0};
      std::vector<std::string_view> keys;
    };
    const options settings = out.steering(own_.settings, "preparing");
    std::array<gathered, 2> copies;
    std::vector<number_column<Number>> columns;
    for (std::size_t side = 0; side < sides_; ++side) {
      gathered& all = copies[side];
      std::optional<compressed_rows<Number, std::uint64_t>> in_place;
      const bool alone = std::ranges::count(waiting_, side, [](const auto& each) { return each->side; }) == 1;
      for (const std::shared_ptr<const chunk>& each : waiting_) {
        if (each->side != side) continue;
        if (settings.stop.stop_requested()) throw stopped{};
        const rows& own = *each->own;
        for (std::size_t row = 0; row < each->keys.size(); ++row) all.keys.push_back(each->key(row));
        if (with_keys_) warnings_.see_keys(side, own, each->keys);
        const auto* const tokens = std::get_if<std::span<const Number>>(&own.numbers);
        alone&& tokens != nullptr&& own.kind == row_kind::numbers ? void(in_place.emplace(*tokens, own.offsets))
                                                                  : append(own, all.tokens, all.offsets);
      }
      columns.push_back({in_place ? *in_place : compressed_rows<Number, std::uint64_t>(all.tokens, all.offsets)});
      if (with_keys_) columns.back().keys = all.keys;
    }
    if (with_keys_) messages_ = warnings_.messages(own_.asked);
    return joins_.emplace(own_.asked, columns, settings);
  }

  template <std::integral Number>
  static void append(const rows& own, std::vector<Number>& tokens, std::vector<std::uint64_t>& offsets) {
    const std::size_t start = tokens.size();
    for (std::size_t row = 1; row <= own.count; ++row) {
      offsets.push_back(start + (own.kind == row_kind::nulls ? 0 : own.offsets[row] - own.offsets.front()));
    }
    tokens.resize(offsets.back());
    const auto copy = [&](auto all) {
      for (std::size_t at = start; at < tokens.size(); ++at)
        tokens[at] = static_cast<Number>(all[at - start + own.offsets.front()]);
    };
    std::visit(copy, own.numbers);
  }

  request own_;
  std::size_t sides_;
  bool with_keys_;
  data_warnings warnings_;
  std::vector<std::string> messages_;
  std::vector<std::string> sort_keys_;
  std::array<bool, 2> side_has_sample_{};
  bool has_texts_ = false;
  bool has_lists_ = false;
  std::size_t work_ = 0;
  std::size_t next_place_ = 0;
  std::vector<std::shared_ptr<const chunk>> chunks_;
  std::vector<std::shared_ptr<const chunk>> waiting_;
  /// The feed outlives the task that makes it, and is steered by the one that ends it.
  std::stop_source feed_stop_;
  std::function<void(double)> feed_progress_ = [](double) {};
  std::optional<column_feed> feed_;
  std::optional<column_join> joins_;
};

}  // namespace

void bind_join(nb::module_& module) {
  nb::class_<join>(module, "Join")
      .def(nb::init<request, const names_of_inputs&, const std::optional<nb::tuple>&>(), nb::arg(), nb::arg(),
           nb::arg().none())
      .def("see_cells", &join::see_cells)
      .def("take_warnings", &join::take_warnings)
      .def("add", &join::add, nb::arg(), nb::arg(), nb::arg().none(), nb::arg())
      .def("add_sort_keys", &join::add_sort_keys)
      .def("flush", &join::flush)
      .def("pairs", &join::pairs)
      .def("count", &join::count)
      .def("without_partner", &join::without_partner)
      .def("clusters", &join::clusters)
      .def("histogram", &join::histogram)
      .def("batches", &join::batches);
}

}  // namespace ssjoin::python
