#include "engine/python/work.h"

#include <fmt/core.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <optional>

#include "engine/base/error.h"

namespace twirl::python {

using namespace nb::literals;

void Work::set_progress(std::string_view stage, double share) {
  const std::scoped_lock lock(mutex_);
  stage_ = stage;
  share_ = share;
}

std::pair<std::string, double> Work::progress() const {
  const std::scoped_lock lock(mutex_);
  return {stage_, share_};
}

void Work::note(std::string text) {
  const std::scoped_lock lock(mutex_);
  notes_.push_back(std::move(text));
}

std::vector<std::string> Work::take_notes() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(notes_, {});
}

nb::str as_str(std::string_view text) {
  PyObject* decoded = PyUnicode_DecodeUTF8(text.data(), text.size(), "backslashreplace");
  if (decoded == nullptr) throw nb::python_error();
  return nb::steal<nb::str>(decoded);
}

std::vector<nb::str> as_strs(const std::vector<std::string>& texts) {
  std::vector<nb::str> decoded;
  decoded.reserve(texts.size());
  for (const std::string& text : texts) decoded.push_back(as_str(text));
  return decoded;
}

void bind_work(nb::module_& module) {
  nb::class_<Work>(module, "Work")
      .def(
          "__init__",
          [](Work* work, std::optional<std::int64_t> threads) {
            if (threads && (*threads < 1 || *threads > kMostThreads)) {
              throw InputError(
                  fmt::format("threads takes 1 to {}, not {}", kMostThreads, *threads));
            }
            new (work) Work(threads.value_or(0));
          },
          "threads"_a.none())
      .def("stop", &Work::stop)
      .def("progress", &Work::progress)
      .def("take_notes", [](Work& work) { return as_strs(work.take_notes()); });
}

}  // namespace twirl::python
