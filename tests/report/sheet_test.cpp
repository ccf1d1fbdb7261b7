#include "engine/report/sheet.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

namespace twirl {
namespace {

using ::testing::HasSubstr;

Sheet named(const std::string& name) { return {{{"name", "Name"}}, {{name}}}; }

const Sheet kMixedSheet{{{"n"}, {"x", "Pr_des", 1}, {"y", "Reward", 2}, {"z"}},
                        {{std::int64_t{7}, -0.125, Estimate{0.5, {0.251, 1}}, std::string("a")},
                         {std::int64_t{8}, std::nan(""), Estimate{2}, std::string("b")}}};

TEST(Sheet, CsvHasEveryColumnInFullAndLeavesMissingValuesEmpty) {
  EXPECT_EQ(to_csv(kMixedSheet),
            "\"n\",\"x\",\"y\",\"y_lower\",\"y_upper\",\"z\"\n"
            "7,-0.125,0.5,0.251,1,\"a\"\n"
            "8,,2,,,\"b\"\n");
}

TEST(Sheet, LatexHasTheTitledColumnsWithIntervalsRoundedOutwards) {
  EXPECT_THAT(to_latex(kMixedSheet), HasSubstr(R"(\begin{tabular}{@{}rr@{}}
  \hline
  $\mathrm{Pr}_{\mathrm{des}}$ & Reward \\
  \hline
  $-0.1$ & ${0.50}^{+0.50}_{-0.25}\rule{0pt}{9pt}$ \\
  -- & $2.00$ \\
  \hline
\end{tabular}
)"));
}

TEST(Sheet, CsvKeepsQuotesCommasAndNewlinesInOneField) {
  EXPECT_EQ(to_csv(named("a,\"b\"\nc")), "\"name\"\n\"a,\"\"b\"\"\nc\"\n");
}

TEST(Sheet, CsvTextIsNeverASpreadsheetFormula) {
  for (const std::string name : {"=1+1", "+1", "-1", "@SUM(A1)", " \t=1"}) {
    EXPECT_EQ(to_csv(named(name)), "\"name\"\n\"'" + name + "\"\n");
  }
  EXPECT_EQ(to_csv(named("paper-script")), "\"name\"\n\"paper-script\"\n");
}

TEST(Sheet, LatexTextIsNeverACommand) {
  EXPECT_THAT(to_latex(named("[\\emph{a}] $x_1^2$ & 5% #~\n\nb--c")),
              HasSubstr(R"(  {[}\textbackslash{}emph\{a\}{]} \$x\_1\textasciicircum{}2\$ \& 5\% )"
                        R"(\#\textasciitilde{}  b-{}-{}c \\)"));
}

TEST(Sheet, SmallValuesAreNotRoundedToZero) {
  EXPECT_EQ(entry_text(0.00031, 2), "0.00031");
  EXPECT_THAT(to_latex({{{"x", "x", 2}}, {{-2.5e-7}}}), HasSubstr(R"($-2.5{\times}10^{-7}$)"));
}

}  // namespace
}  // namespace twirl
