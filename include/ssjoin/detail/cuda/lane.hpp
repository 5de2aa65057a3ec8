#pragma once

#include <cstddef>
#include <cstdint>
#include <ssjoin/chunk.hpp>
#include <ssjoin/detail/cuda/device_chunk.hpp>
#include <ssjoin/detail/cuda/runtime.hpp>
#include <ssjoin/job.hpp>

namespace ssjoin::detail::gpu {

/// The sets of a join, on the device.
class device_sets {
 public:
  explicit device_sets(const collection& sets)
      : sets_(sets),
        tokens_(allocate_on_device<token_id>(sets.tokens().size())),
        offsets_(allocate_on_device<std::uint64_t>(sets.offsets().size())) {}

  static std::size_t bytes(const collection& sets) noexcept {
    return sets.tokens().size_bytes() + sets.offsets().size_bytes();
  }

  /// Put off until the first chunk, so that it overlaps filtering, and a join with no candidates never pays for it.
  void upload_once(const stream& queue) {
    if (uploaded_) return;
    queue.upload(tokens_.get(), sets_.tokens().data(), sets_.tokens().size());
    queue.upload(offsets_.get(), sets_.offsets().data(), sets_.offsets().size());
    // The other streams read them too.
    check(cudaStreamSynchronize(queue.get()), "copy the sets to the device");
    uploaded_ = true;
  }

  [[nodiscard]] const token_id* tokens() const noexcept { return tokens_.get(); }
  [[nodiscard]] const std::uint64_t* offsets() const noexcept { return offsets_.get(); }

 private:
  const collection& sets_;
  device_array<token_id> tokens_;
  device_array<std::uint64_t> offsets_;
  bool uploaded_ = false;
};

/// A stream with all that one chunk needs on the device. It is made once and takes chunk after chunk.
class lane {
 public:
  lane(const job& join, const device_steps& steps, std::size_t capacity)
      : job_(join),
        steps_(steps),
        scratch_bytes_(steps.scratch_bytes(join, capacity)),
        runs_(allocate_on_device<candidate_run>(capacity)),
        candidates_(allocate_on_device<set_id>(capacity)),
        verdicts_(allocate_on_device<std::uint32_t>(capacity)),
        matches_(allocate_on_device<verified_pair>(join.need == needs::count ? 0 : capacity)),
        scratch_(allocate_on_device<std::byte>(scratch_bytes_)) {}

  /// The device memory that the constructor asks for.
  static std::size_t bytes(const job& join, const device_steps& steps, std::size_t capacity) {
    const std::size_t each = sizeof(candidate_run) + sizeof(set_id) + sizeof(std::uint32_t) +
                             (join.need == needs::count ? 0 : sizeof(verified_pair));
    return capacity * each + steps.scratch_bytes(join, capacity) + sizeof(std::uint64_t);
  }

  /// Queues all the work on a chunk but the copy of its matches, whose number is not yet known.
  void start(const chunk& filled, device_sets& sets) const {
    started_.record(stream_);
    sets.upload_once(stream_);
    stream_.upload(runs_.get(), filled.runs().data(), filled.runs().size());
    stream_.upload(candidates_.get(), filled.candidates().data(), filled.candidates().size());
    uploaded_.record(stream_);

    const device_chunk work{.tokens = sets.tokens(),
                            .offsets = sets.offsets(),
                            .runs = runs_.get(),
                            .candidates = candidates_.get(),
                            .verdicts = verdicts_.get(),
                            .run_count = static_cast<std::uint32_t>(filled.runs().size()),
                            .size = static_cast<std::uint32_t>(filled.candidates().size()),
                            .similarity = job_.similarity,
                            .need = job_.need,
                            .higher_is_left = filled.higher_is_left()};
    const std::uint32_t blocks = steps_.verify(work, stream_.get(), filled, job_.sets);
    steps_.summarise(work, blocks, {count_.get(), matches_.get(), scratch_.get(), scratch_bytes_}, stream_.get());
    decided_.record(stream_);

    stream_.download(host_count_.get(), count_.get(), 1);
    downloaded_.record(stream_);
  }

  void finish(chunk& filled) const {
    downloaded_.wait("verify a chunk");
    job_.stats.copy_seconds += uploaded_.seconds_since(started_) + downloaded_.seconds_since(decided_);
    job_.stats.kernel_seconds += decided_.seconds_since(uploaded_);
    const std::uint64_t count = *host_count_;
    if (job_.need != needs::count && count != 0) {
      started_.record(stream_);
      stream_.download(filled.match_room().data(), matches_.get(), count);
      downloaded_.record(stream_);
      downloaded_.wait("copy the matches from the device");
      job_.stats.copy_seconds += downloaded_.seconds_since(started_);
    }
    filled.set_match_count(count);
  }

  void drain() const noexcept { stream_.drain(); }

 private:
  const job& job_;
  device_steps steps_;
  std::size_t scratch_bytes_;
  device_array<candidate_run> runs_;
  device_array<set_id> candidates_;
  device_array<std::uint32_t> verdicts_;
  device_array<verified_pair> matches_;
  device_array<std::byte> scratch_;
  device_array<std::uint64_t> count_ = allocate_on_device<std::uint64_t>(1);
  pinned_array<std::uint64_t> host_count_ = allocate_pinned<std::uint64_t>(1);
  stream stream_;
  event started_;
  event uploaded_;
  event decided_;
  event downloaded_;
};

}  // namespace ssjoin::detail::gpu
