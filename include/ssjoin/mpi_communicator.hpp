// The ranks of an MPI job, and how they fail together. Link to the CMake target `ssjoin::mpi`.
//
// Every communication starts with a barrier, and nothing throws between that and the posting of the messages that
// follow it. A rank that throws unwinds to `together` and enters a barrier from there. So whichever barrier the others
// reach next is where all learn of the failure, and none is left waiting for a message.
#pragma once

#include <mpi.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <optional>
#include <span>
#include <ssjoin/communicator.hpp>
#include <ssjoin/detail/basics/machine.hpp>
#include <ssjoin/detail/mpi/core_share.hpp>
#include <ssjoin/detail/mpi/rank_failed.hpp>
#include <ssjoin/detail/mpi/transfer.hpp>
#include <ssjoin/stopped.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

namespace ssjoin::mpi {

/// An exception on one rank reaches the caller of `together` there, and becomes `rank_failed` on the others. Making
/// and destroying it are collective.
class communicator final : public ssjoin::communicator {
 public:
  explicit communicator(MPI_Comm ranks) {
    check(ranks);
    // A copy keeps these messages apart from the caller's. After an error within MPI no agreement is possible.
    MPI_Comm_dup(ranks, &communicator_);
    MPI_Comm_set_errhandler(communicator_, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(communicator_, &rank_);
    MPI_Comm_size(communicator_, &size_);
    MPI_Query_thread(&thread_level_);
  }

  ~communicator() override { MPI_Comm_free(&communicator_); }

  [[nodiscard]] std::size_t rank() const noexcept override { return static_cast<std::size_t>(rank_); }
  [[nodiscard]] std::size_t size() const noexcept override { return static_cast<std::size_t>(size_); }
  [[nodiscard]] bool over_mpi() const noexcept override { return true; }
  [[nodiscard]] std::uint64_t bytes_sent() const noexcept override { return bytes_sent_; }

  /// Any thread may call it, but never two at once. It does nothing on one that MPI is closed to.
  void poll() const override {
    if (thread_level_ < MPI_THREAD_SERIALIZED && std::this_thread::get_id() != home_) return;
    int raised = 0;
    MPI_Iprobe(MPI_ANY_SOURCE, alarm_tag, communicator_, &raised, MPI_STATUS_IGNORE);
    if (raised != 0) throw alarmed{};
  }

  [[nodiscard]] machine_share share_of_machine() const override {
    const std::vector<std::size_t> allowed = detail::allowed_cores();
    const detail::cpu_quota quota = detail::read_cpu_quota();
    std::vector<int> ranks_on_core(reduced(allowed.back() + 1, reduction::max));
    for (const std::size_t core : allowed) ranks_on_core[core] = 1;
    std::vector<std::uint64_t> groups(size());

    barrier();
    MPI_Comm machine = MPI_COMM_NULL;
    int neighbours = 1;
    MPI_Comm_split_type(communicator_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &neighbours);
    MPI_Allreduce(MPI_IN_PLACE, ranks_on_core.data(), static_cast<int>(ranks_on_core.size()), MPI_INT, MPI_SUM,
                  machine);
    MPI_Allgather(&quota.group, 1, MPI_UINT64_T, groups.data(), 1, MPI_UINT64_T, machine);
    MPI_Comm_free(&machine);
    const auto under_quota = std::count(groups.begin(), groups.begin() + neighbours, quota.group);
    return {detail::mpi::fair_cores(allowed, ranks_on_core, quota.cores, static_cast<std::size_t>(under_quota)),
            static_cast<std::size_t>(neighbours)};
  }

  void barrier() const override {
    if (const report worst = worst_of(state::well); worst.condition != state::well) throw bad_barrier(worst);
  }

  void reduce(std::span<std::uint64_t> values, reduction kind) const override {
    constexpr std::size_t most_values = std::size_t{1} << 27;
    barrier();
    for (; !values.empty(); values = values.subspan(std::min(values.size(), most_values))) {
      MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(std::min(values.size(), most_values)), MPI_UINT64_T,
                    kind == reduction::sum   ? MPI_SUM
                    : kind == reduction::min ? MPI_MIN
                                             : MPI_MAX,
                    communicator_);
    }
  }

  std::vector<std::string> all_to_all(std::vector<std::string> messages) override {
    for (std::size_t peer = 0; peer < size(); ++peer) bytes_sent_ += peer != rank() ? messages[peer].size() : 0;
    return detail::mpi::transfer(communicator_, *this, std::move(messages));
  }

  bool together_until(detail::function_ref<bool()> step) override {
    // Within another such call, a rank that has failed must not take these barriers for its own.
    if (depth_ != 0) barrier();
    ++depth_;
    std::exception_ptr error;
    state own = state::failed;
    std::optional<report> news;
    text cause{};
    try {
      own = step() ? state::well : state::satisfied;
    } catch (const bad_barrier& thrown) {
      news = thrown.worst;
    } catch (const alarmed&) {
      own = state::alarmed;
    } catch (const stopped&) {
      own = state::stopped;
    } catch (const std::exception& thrown) {
      error = std::current_exception();
      std::string_view(thrown.what()).copy(cause.data(), cause.size() - 1);
    } catch (...) {
      error = std::current_exception();
      std::string_view("an exception of unknown type").copy(cause.data(), cause.size() - 1);
    }
    --depth_;
    const bool raises_alarm = !news && own != state::alarmed && own != state::well;
    if (raises_alarm) raise_alarm();
    const report worst = news ? *news : worst_of(own);
    return worst.condition == state::well || settle(worst, raises_alarm, cause, error);
  }

 private:
  static constexpr int alarm_tag = 1;

  /// Of a fixed size, since the failure may be a lack of memory.
  using text = std::array<char, 2048>;
  /// The worst comes first.
  enum class state : std::uint8_t { failed, stopped, satisfied, alarmed, well };
  struct report {
    state condition;
    int rank;
  };
  struct alarmed : std::exception {};
  struct bad_barrier : std::exception {
    explicit bad_barrier(report news) noexcept : worst(news) {}
    report worst;
  };

  static void check(MPI_Comm ranks) {
    int started = 0;
    int ended = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (started == 0 || ended != 0) throw std::logic_error("this must run between MPI_Init and MPI_Finalize");
    if (ranks == MPI_COMM_NULL) throw std::invalid_argument("the communicator is MPI_COMM_NULL");
    int between_groups = 0;
    MPI_Comm_test_inter(ranks, &between_groups);
    if (between_groups != 0) throw std::invalid_argument("the communicator must not be an inter-communicator");
  }

  /// MPI's own waits spin, on a core that a busy rank may need. A nap is a small part of the wait so far.
  static void wait_idly(MPI_Request& request) noexcept {
    using namespace std::chrono_literals;
    const auto start = std::chrono::steady_clock::now();
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0;) {
      const auto waited = std::chrono::steady_clock::now() - start;
      if (waited > 200us) std::this_thread::sleep_for(std::min<std::chrono::nanoseconds>(waited / 16, 1ms));
    }
  }

  [[nodiscard]] report worst_of(state own) const noexcept {
    std::array pair{static_cast<int>(own), rank_};
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, pair.data(), 1, MPI_2INT, MPI_MINLOC, communicator_, &request);
    wait_idly(request);
    return {static_cast<state>(pair[0]), pair[1]};
  }

  void raise_alarm() const noexcept {
    for (int other = 0; other < size_; ++other) {
      if (other == rank_) continue;
      MPI_Request request = MPI_REQUEST_NULL;
      MPI_Isend(nullptr, 0, MPI_BYTE, other, alarm_tag, communicator_, &request);
      MPI_Request_free(&request);
    }
  }

  /// Takes in the alarms, so that no message is left over, and throws what this rank has to, or returns false.
  bool settle(report worst, bool raised_alarm, text& cause, const std::exception_ptr& error = {}) const {
    int alarms = raised_alarm ? 1 : 0;
    MPI_Allreduce(MPI_IN_PLACE, &alarms, 1, MPI_INT, MPI_SUM, communicator_);
    for (alarms -= raised_alarm ? 1 : 0; alarms > 0; --alarms) {
      MPI_Recv(nullptr, 0, MPI_BYTE, MPI_ANY_SOURCE, alarm_tag, communicator_, MPI_STATUS_IGNORE);
    }
    if (worst.condition == state::satisfied) return false;
    if (worst.condition == state::stopped) throw stopped{};
    MPI_Bcast(cause.data(), static_cast<int>(cause.size()), MPI_CHAR, worst.rank, communicator_);
    if (error) std::rethrow_exception(error);
    throw rank_failed(worst.rank, cause.data());
  }

  MPI_Comm communicator_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  int thread_level_ = MPI_THREAD_SINGLE;
  std::thread::id home_ = std::this_thread::get_id();
  std::size_t depth_ = 0;
  std::uint64_t bytes_sent_ = 0;
};

}  // namespace ssjoin::mpi
