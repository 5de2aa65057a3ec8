// Pairs as an Arrow table. Arrow wants each column in one piece, so they are copied.
#include <array>
#include <cerrno>
#include <cstring>
#include <new>
#include <span>
#include <ssjoin/match.hpp>

#include "arrow.hpp"
#include "results.hpp"

namespace ssjoin::python {
namespace {

constexpr std::size_t columns = 3;
using match_bytes = nb::ndarray<const std::uint8_t, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

/// What lies behind a table. A reader may move its columns elsewhere, so each is released for itself.
template <arrow::part Part>
struct children {
  std::array<Part, columns> parts{};
  std::array<Part*, columns> pointers{parts.data(), &parts[1], &parts[2]};
  const void* no_nulls = nullptr;

  ~children() {
    for (Part& each : parts) {
      if (each.release != nullptr) each.release(&each);
    }
  }
};

struct column_data {
  std::vector<std::uint8_t> valid;
  std::vector<std::uint64_t> values;
  std::array<const void*, 2> buffers{};
};

template <arrow::part Part, std::destructible Own>
void release(Part* held) noexcept {
  delete static_cast<Own*>(held->own);
  held->release = nullptr;
}

void describe(arrow::schema& table) {
  auto* const own = new children<arrow::schema>;
  for (std::size_t at = 0; at < columns; ++at) {
    own->parts[at] = {.format = at == 2 ? "g" : "l",
                      .name = std::array{"left", "right", "score"}[at],
                      .flags = arrow::schema::nullable,
                      .release = release<arrow::schema, column_data>};
  }
  table = {.format = "+s",
           .name = "",
           .child_count = columns,
           .children = own->pointers.data(),
           .release = release<arrow::schema, children<arrow::schema>>,
           .own = own};
}

arrow::array column_of(std::span<const match> pairs, std::size_t column) {
  auto own = std::make_unique<column_data>();
  own->valid.assign(pairs.size() / 8 + 1, 0xFF);
  own->values.resize(pairs.size() + 1);
  std::int64_t nulls = 0;
  for (std::size_t at = 0; at < pairs.size(); ++at) {
    const auto [left, right, score] = pairs[at];
    own->values[at] = column == 0 ? left : column == 1 ? right : std::bit_cast<std::uint64_t>(score);
    if (column == 0 || right != match::none) continue;
    own->valid[at / 8] ^= static_cast<std::uint8_t>(1U << at % 8);
    ++nulls;
  }
  own->buffers = {nulls != 0 ? own->valid.data() : nullptr, own->values.data()};
  const void** const buffers = own->buffers.data();
  return {.length = std::ssize(pairs),
          .null_count = nulls,
          .buffer_count = 2,
          .buffers = buffers,
          .release = release<arrow::array, column_data>,
          .own = own.release()};
}

arrow::owned<arrow::array> table_of(const match_bytes& bytes) {
  const std::span pairs(reinterpret_cast<const match*>(bytes.data()), bytes.size() / sizeof(match));
  const without_gil released;
  auto own = std::make_unique<children<arrow::array>>();
  for (std::size_t at = 0; at < columns; ++at) own->parts[at] = column_of(pairs, at);
  arrow::owned<arrow::array> table(new arrow::array{.length = std::ssize(pairs),
                                                    .buffer_count = 1,
                                                    .child_count = columns,
                                                    .buffers = &own->no_nulls,
                                                    .children = own->pointers.data(),
                                                    .release = release<arrow::array, children<arrow::array>>});
  table->own = own.release();
  return table;
}

template <arrow::part Part>
nb::object as_capsule(arrow::owned<Part> held) {
  nb::object result = nb::capsule(held.get(), capsule_name<Part>,
                                  [](void* own) noexcept { arrow::releaser{}(static_cast<Part*>(own)); });
  [[maybe_unused]] const Part* const with_capsule = held.release();
  return result;
}

nb::object stream_of(const match_bytes& bytes) {
  arrow::owned<arrow::stream> stream(
      new arrow::stream{.get_schema =
                            [](arrow::stream*, arrow::schema* type) {
                              try {
                                describe(*type);
                                return 0;
                              } catch (const std::bad_alloc&) {
                                return ENOMEM;
                              }
                            },
                        .get_next =
                            [](arrow::stream* self, arrow::array* next) {
                              *next = std::exchange(*static_cast<arrow::array*>(self->own), {});
                              return 0;
                            },
                        .get_last_error = [](arrow::stream*) -> const char* { return nullptr; }});
  stream->own = table_of(bytes).release();
  stream->release = [](arrow::stream* self) {
    arrow::releaser{}(static_cast<arrow::array*>(self->own));
    self->release = nullptr;
  };
  return as_capsule(std::move(stream));
}

}  // namespace

void bind_arrow_output(nb::module_& module) {
  module.def("arrow_stream_of", stream_of);
  module.def("arrow_array_of", [](const match_bytes& bytes) {
    arrow::owned<arrow::schema> type(new arrow::schema);
    describe(*type);
    return nb::make_tuple(as_capsule(std::move(type)), as_capsule(table_of(bytes)));
  });
}

}  // namespace ssjoin::python
