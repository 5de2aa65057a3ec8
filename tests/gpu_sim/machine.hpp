// The state behind the runtime's calls. Work on a stream is done as late as CUDA allows: when it is waited for.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "control.hpp"
#include "fault.hpp"
#include "grid.hpp"
#include "memory.hpp"
#include "parser.hpp"

namespace gpu_sim {

struct stream {
  int device = 0;
  std::deque<std::function<void()>> pending{};
  /// Spent on its work so far. Events read this clock, so they time the interpreter, not a GPU.
  std::chrono::duration<float, std::milli> busy{};

  void run_next() {
    const auto start = std::chrono::steady_clock::now();
    pending.front()();
    pending.pop_front();
    busy += std::chrono::steady_clock::now() - start;
  }

  void run_all() {
    while (!pending.empty()) run_next();
  }
};

struct event {
  int device = 0;
  stream* recorded_on = nullptr;
  /// Shared with the queue, and filled in when the stream gets there.
  std::shared_ptr<std::optional<float>> time{};
};

/// Owns what the program holds a handle to.
template <class Object>
class handle_table {
 public:
  Object* add(Object object) {
    auto owned = std::make_unique<Object>(std::move(object));
    Object* handle = owned.get();
    objects_[handle] = std::move(owned);
    return handle;
  }

  Object& at(const void* handle) {
    const auto found = objects_.find(handle);
    if (found == objects_.end()) fault("a handle that was never made, or was already destroyed");
    return *found->second;
  }

  void remove(const void* handle) { objects_.erase(&at(handle)); }
  [[nodiscard]] const auto& all() const { return objects_; }

 private:
  std::map<const void*, std::unique_ptr<Object>> objects_;
};

class machine {
 public:
  std::mutex lock;
  settings wanted;
  activity seen;
  std::uint64_t calls = 0;
  global_memory memory;
  std::map<const std::byte*, std::vector<std::byte>> pinned;
  handle_table<stream> streams;
  handle_table<event> events;

  static machine& instance() {
    static machine only;
    return only;
  }

  ~machine() {
    if (live_resources() == 0) return;
    fault("a leak: " + std::to_string(memory.live()) + " device allocations, " + std::to_string(pinned.size()) +
          " pinned allocations, " + std::to_string(streams.all().size()) + " streams and " +
          std::to_string(events.all().size()) + " events");
  }

  [[nodiscard]] std::size_t live_resources() const {
    return memory.live() + pinned.size() + streams.all().size() + events.all().size();
  }

  stream& stream_for_work(const void* handle, int device) {
    if (handle == nullptr) fault("work on the default stream, which is not simulated");
    stream& found = streams.at(handle);
    if (found.device != device) fault("work on a stream of a device that is not the thread's current one");
    return found;
  }

  [[nodiscard]] bool is_pinned(const void* host, std::size_t count) const {
    const auto* start = static_cast<const std::byte*>(host);
    auto block = pinned.upper_bound(start);
    if (block == pinned.begin()) return false;
    const std::byte* end = std::to_address((--block)->second.end());
    if (start >= end) return false;
    if (std::cmp_greater(count, end - start)) fault("an access out of bounds: a copy overruns pinned memory");
    return true;
  }

  void upload(stream& queue, std::uint64_t to, const void* from, std::size_t count) {
    const bool direct = is_pinned(from, count);
    (direct ? seen.pinned_bytes_up : seen.pageable_bytes_up) += count;
    const auto* start = static_cast<const std::byte*>(from);
    // Pageable memory is copied aside before the call returns. Pinned memory is read when the stream gets there.
    add_work(queue, [=, this, staged = std::vector(start, start + (direct ? 0 : count))] {
      if (direct) require_pinned(from, count);
      memory.write(to, direct ? start : staged.data(), count);
    });
  }

  void download(stream& queue, void* to, std::uint64_t from, std::size_t count) {
    const bool direct = is_pinned(to, count);
    seen.bytes_down += count;
    add_work(queue, [=, this] {
      if (direct) require_pinned(to, count);
      memory.read(from, to, count);
    });
    if (!direct) queue.run_all();
  }

  void enqueue(stream& queue, launch work, void** arguments) {
    for (const variable& each : work.program->variables) {
      if (each.shared) break;
      const auto* start = static_cast<const std::byte*>(arguments[work.arguments.size()]);
      work.arguments.emplace_back(start, start + each.bytes);
    }
    seen.launches.push_back({work.program->name, work.grid_width * work.grid_height, work.threads, queue.device});
    add_work(queue, [this, queued = std::move(work)] {
      grid(queued, memory).run();
      ++seen.kernels_run;
    });
  }

  void add_kernel(const void* host_function, std::string_view module, std::string name) {
    kernels_[host_function] = {module, std::move(name), std::nullopt};
  }

  /// A kernel is decoded when it is first used.
  const kernel& kernel_of(const void* host_function) {
    const auto found = kernels_.find(host_function);
    if (found == kernels_.end()) fault("a launch of a function that is no kernel");
    auto& [module, name, decoded] = found->second;
    if (!decoded) decoded = kernel_parser::parse(module, name);
    return *decoded;
  }

 private:
  struct registered_kernel {
    std::string_view module;
    std::string name;
    std::optional<kernel> decoded;
  };

  void add_work(stream& queue, std::function<void()> work) {
    queue.pending.emplace_back([this, queued = origin{&queue, queue.device, memory.time()}, run = std::move(work)] {
      memory.begin(queued);
      run();
    });
  }

  void require_pinned(const void* host, std::size_t count) const {
    if (!is_pinned(host, count)) fault("pinned memory was released while a copy was queued");
  }

  std::map<const void*, registered_kernel> kernels_;
};

}  // namespace gpu_sim
