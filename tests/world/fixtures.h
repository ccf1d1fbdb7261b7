// The fuzzers' seeds double as fixtures.
#pragma once

#include <gmock/gmock.h>

#include <filesystem>
#include <string>

#include "tests/fuzz/targets.h"
#include "tests/support/refusal.h"

namespace twirl::testing {

inline std::string seed_text(const std::string& name) {
  return read_bytes("tests/fuzz/corpus/" + name, limits::kStudyBytes);
}

inline std::string replaced(std::string text, std::string_view from, std::string_view to) {
  EXPECT_THAT(text, ::testing::HasSubstr(std::string(from)));
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size()) {
    text.replace(at, from.size(), to);
  }
  return text;
}

// The same ASCII text as editors and mail programs leave it.
inline std::vector<std::string> as_people_save(const std::string& text) {
  std::string little = "\xFF\xFE";
  std::string big;
  for (const char letter : replaced(text, "\n", "\r\n")) {
    little += {letter, '\0'};
    big += {'\0', letter};
  }
  return {replaced(text, "\n", "\r\n"),
          replaced(text, "\n", "\r"),
          "\xEF\xBB\xBF" + text,
          little,
          big,
          "\n\t" + replaced(text, "\n", " \t\n\n\t"),
          replaced(text, "\n", "\u00A0\n"),
          text.substr(0, text.find_last_not_of('\n') + 1),
          text + "\x1A"};
}

// Findings are named "found-...", and may be refused. Every other seed must be accepted.
inline void replay_corpus(const std::string& parser, World (*target)(std::string_view)) {
  int replayed = 0;
  for (const auto& entry : std::filesystem::directory_iterator("tests/fuzz/corpus/" + parser)) {
    const std::string name = entry.path().filename();
    SCOPED_TRACE(name);
    const std::string input = seed_text(std::filesystem::path(parser) / name);
    EXPECT_TRUE(fuzz::run(target, input) || name.starts_with("found-"))
        << refusal_of([&] { target(input); });
    ++replayed;
  }
  EXPECT_GT(replayed, 0);
}

inline std::vector<StateId> labelled(const World& world, std::string_view name) {
  const auto label = std::ranges::find(world.labels, name, &Label::name);
  return label == world.labels.end() ? std::vector<StateId>{kNone} : label->states;
}

inline bool same_world(const World& a, const World& b) {
  const auto parts = [](const World& w) {
    return std::tie(w.first_choice, w.first_transition, w.successor, w.probability, w.reward,
                    w.lower, w.upper, w.action_name, w.action_names, w.starts);
  };
  return parts(a) == parts(b) && std::ranges::equal(a.labels, b.labels, [](auto& x, auto& y) {
           return x.name == y.name && x.states == y.states;
         });
}

}  // namespace twirl::testing
