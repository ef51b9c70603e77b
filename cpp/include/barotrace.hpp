// barotrace for C++17: owning handles and exceptions over the C interface, which documents the rest.
#ifndef BAROTRACE_HPP
#define BAROTRACE_HPP

#include <exception>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "barotrace.h"

namespace barotrace {

inline constexpr double no_time = std::numeric_limits<double>::quiet_NaN();

class Error : public std::runtime_error {
 public:
  Error(BarotraceStatus status, const std::string& message) : std::runtime_error(message), status_(status) {}
  BarotraceStatus status() const { return status_; }

 private:
  BarotraceStatus status_;
};

namespace detail {
inline void check(BarotraceStatus status) {
  if (status != BAROTRACE_STATUS_OK) throw Error(status, barotrace_message());
}

// Taking a function's address would bind it at load time, before `check_abi` could refuse a library that lacks it.
struct Free {
  void operator()(BarotraceDataset* dataset) const {
    if (dataset) barotrace_dataset_free(dataset);
  }
  void operator()(BarotracePlan* plan) const { barotrace_plan_free(plan); }
};
}  // namespace detail

// Throws unless the library that is loaded has the interface that this code was compiled for.
inline void check_abi() { detail::check(barotrace_check_abi(BAROTRACE_ABI_VERSION)); }

// Lends numbers without a copy. `owner` keeps them alive, and is destroyed when the library has done with them.
template <class Owner>
BarotraceBuffer lend(const double* values, size_t length, std::unique_ptr<Owner> owner) {
  return {values, length, owner.release(), [](void* kept) { delete static_cast<Owner*>(kept); }};
}

// A point array that takes over a vector. The name must last until the dataset is made.
inline BarotraceArray point_array(const char* name, size_t components, std::vector<double> values) {
  auto owner = std::make_unique<std::vector<double>>(std::move(values));
  const std::vector<double>& kept = *owner;
  const BarotraceBuffer buffer = lend(kept.data(), kept.size(), std::move(owner));
  return {name, BAROTRACE_POINTS, BAROTRACE_FLOAT64, components, buffer, nullptr};
}

// One of a dataset's arrays. Its numbers last as long as any copy of it.
struct Array {
  std::string name;
  uint32_t place = BAROTRACE_POINTS;
  uint32_t storage = BAROTRACE_FLOAT64;
  size_t components = 1;
  size_t length = 0;
  std::shared_ptr<const double[]> values;
  bool is_text = false;
  std::string text;
};

class Dataset {
 public:
  // Takes the arrays' buffers, even if it throws.
  Dataset(const BarotraceMesh& mesh, const std::vector<BarotraceArray>& arrays, double time = no_time) {
    check_abi();
    BarotraceDataset* made = nullptr;
    detail::check(barotrace_dataset_new(&mesh, arrays.data(), arrays.size(), time, &made));
    handle_.reset(made, detail::Free());
  }

  // Takes over a handle of the C interface.
  explicit Dataset(BarotraceDataset* handle) : handle_(handle, detail::Free()) {}

  static Dataset join(const std::vector<Dataset>& pieces) {
    std::vector<const BarotraceDataset*> handles;
    for (const Dataset& piece : pieces) handles.push_back(piece.handle_.get());
    BarotraceDataset* made = nullptr;
    detail::check(barotrace_dataset_join(handles.data(), handles.size(), &made));
    return Dataset(made);
  }

  BarotraceMesh mesh() const {
    BarotraceMesh mesh{};
    detail::check(barotrace_dataset_view(handle_.get(), &mesh, nullptr, nullptr));
    return mesh;
  }

  double time() const {
    double time = no_time;
    detail::check(barotrace_dataset_view(handle_.get(), nullptr, nullptr, &time));
    return time;
  }

  std::vector<Array> arrays() const {
    size_t count = 0;
    detail::check(barotrace_dataset_view(handle_.get(), nullptr, &count, nullptr));
    std::vector<Array> all;
    for (size_t index = 0; index < count; ++index) {
      BarotraceArray it{};
      detail::check(barotrace_dataset_array(handle_.get(), index, &it));
      const auto release = [buffer = it.buffer](const double*) { buffer.release(buffer.owner); };
      all.push_back({it.name, it.place, it.storage, it.components, it.buffer.length,
                     std::shared_ptr<const double[]>(it.buffer.values, release), it.text != nullptr,
                     it.text ? it.text : ""});
    }
    return all;
  }

  Array array(const std::string& name, uint32_t place = BAROTRACE_POINTS) const {
    for (const Array& array : arrays()) {
      if (array.name == name && array.place == place) return array;
    }
    throw Error(BAROTRACE_STATUS_PARAMETER, "the dataset has no array '" + name + "'");
  }

  void write(const std::string& path) const { detail::check(barotrace_dataset_write(handle_.get(), path.c_str())); }

  // A second handle to the same data, for the library to free: the join of one piece is that piece.
  BarotraceDataset* share() const {
    const BarotraceDataset* own = handle_.get();
    BarotraceDataset* made = nullptr;
    detail::check(barotrace_dataset_join(&own, 1, &made));
    return made;
  }

 private:
  std::shared_ptr<BarotraceDataset> handle_;
};

// Any member may be left empty. An exception from a callback cancels the call, which then throws it.
struct Monitor {
  std::function<void(const char* stage, double fraction)> progress;
  std::function<void(bool is_warning, const char* text)> message;
  std::function<bool()> is_cancelled;
  double memory_limit = 0;
};

struct Input {
  std::string name;
  std::vector<double> times;
  std::function<Dataset(size_t index)> fetch;

  static Input single(std::string name, const Dataset& data) {
    return {std::move(name), {}, [data](size_t) { return data; }};
  }
};

// Parameters and their values, as on the command line.
using Settings = std::map<std::string, std::string>;

class Plan {
 public:
  static Plan filter(const std::string& name, const Settings& settings, std::vector<Input> inputs,
                     const Monitor& monitor = {}) {
    Plan plan;
    for (Input& input : inputs) plan.state_->sources.push_back({std::move(input), plan.state_.get()});
    std::vector<BarotraceInput> given;
    for (Source& it : plan.state_->sources) {
      given.push_back({it.input.name.c_str(), it.input.times.data(), it.input.times.size(), &it, fetch});
    }
    plan.make(settings, monitor, [&](auto... rest) { return make_filter(name, given, rest...); });
    return plan;
  }

  static Plan files(const std::vector<std::string>& paths, const Settings& settings = {}, const Monitor& monitor = {}) {
    std::vector<const char*> names;
    for (const std::string& path : paths) names.push_back(path.c_str());
    Plan plan;
    plan.make(settings, monitor,
              [&](auto... rest) { return barotrace_plan_files(names.data(), names.size(), rest...); });
    return plan;
  }

  std::vector<double> times() const { return {outlook_.times, outlook_.times + outlook_.time_count}; }

  std::vector<BarotraceLayout> layouts() const {
    std::vector<BarotraceLayout> all(outlook_.output_count);
    for (size_t output = 0; output < all.size(); ++output) {
      detail::check(barotrace_plan_layout(handle_.get(), output, &all[output]));
    }
    return all;
  }

  std::vector<Dataset> run(double time = no_time, const Monitor& monitor = {}) {
    std::vector<BarotraceDataset*> made(outlook_.output_count);
    const BarotraceMonitor host = attend(monitor);
    const BarotraceStatus status = barotrace_plan_run(handle_.get(), time, &host, made.data(), made.size());
    std::vector<Dataset> outputs;
    for (BarotraceDataset* handle : made) outputs.push_back(Dataset(handle));
    finish(status);
    return outputs;
  }

 private:
  struct State;
  struct Source {
    Input input;
    State* state;
  };

  // What the callbacks point to, which stays in place when the plan moves.
  struct State {
    std::vector<Source> sources;
    const Monitor* monitor = nullptr;
    std::exception_ptr failure;

    template <class Callback>
    void guard(Callback callback) noexcept {
      try {
        callback();
      } catch (...) {
        if (!failure) failure = std::current_exception();
      }
    }
  };

  Plan() { check_abi(); }

  static BarotraceStatus make_filter(const std::string& name, const std::vector<BarotraceInput>& inputs,
                                     const BarotraceSetting* settings, size_t count, const BarotraceMonitor* host,
                                     BarotracePlan** plan) {
    return barotrace_plan_filter(name.c_str(), settings, count, inputs.data(), inputs.size(), host, plan);
  }

  template <class Maker>
  void make(const Settings& settings, const Monitor& monitor, Maker maker) {
    std::vector<BarotraceSetting> pairs;
    for (const auto& [name, value] : settings) pairs.push_back({name.c_str(), value.c_str()});
    BarotracePlan* made = nullptr;
    const BarotraceMonitor host = attend(monitor);
    const BarotraceStatus status = maker(pairs.data(), pairs.size(), &host, &made);
    handle_.reset(made);
    finish(status);
    detail::check(barotrace_plan_outlook(made, &outlook_));
  }

  static BarotraceDataset* fetch(void* context, size_t index) {
    Source& source = *static_cast<Source*>(context);
    BarotraceDataset* frame = nullptr;
    source.state->guard([&] { frame = source.input.fetch(index).share(); });
    return frame;
  }

  BarotraceMonitor attend(const Monitor& monitor) {
    const auto progress = [](void* context, const char* stage, double fraction) {
      State& it = *static_cast<State*>(context);
      if (it.monitor->progress) it.guard([&] { it.monitor->progress(stage, fraction); });
    };
    const auto message = [](void* context, bool is_warning, const char* text) {
      State& it = *static_cast<State*>(context);
      if (it.monitor->message) it.guard([&] { it.monitor->message(is_warning, text); });
    };
    const auto is_cancelled = [](void* context) {
      State& it = *static_cast<State*>(context);
      bool answer = false;
      if (it.monitor->is_cancelled) it.guard([&] { answer = it.monitor->is_cancelled(); });
      return answer || it.failure != nullptr;
    };
    state_->monitor = &monitor;
    return {state_.get(), progress, message, is_cancelled, monitor.memory_limit};
  }

  void finish(BarotraceStatus status) {
    if (state_->failure) std::rethrow_exception(std::exchange(state_->failure, nullptr));
    detail::check(status);
  }

  std::unique_ptr<State> state_ = std::make_unique<State>();
  std::unique_ptr<BarotracePlan, detail::Free> handle_;
  BarotraceOutlook outlook_{};
};

}  // namespace barotrace

#endif
