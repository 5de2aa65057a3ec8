// The normalizer against Unicode's own data. Takes the folder of that, and NormalizationTest.txt on standard input.
#include <algorithm>
#include <cstdint>
#include <fstream>
#include <iostream>
#include <map>
#include <ssjoin/text/normalizer.hpp>
#include <sstream>
#include <string>
#include <vector>

#include "support/utf8.hpp"

namespace {

using codes = std::vector<std::int32_t>;

std::vector<std::string> fields_of(const std::string& line) {
  std::vector<std::string> fields;
  std::istringstream text(line.substr(0, line.find('#')));
  for (std::string field; std::getline(text, field, ';');) fields.push_back(field);
  return fields;
}

codes codes_of(const std::string& field) {
  codes all;
  std::istringstream text(field);
  for (std::int32_t code = 0; text >> std::hex >> code;) all.push_back(code);
  return all;
}

/// Between bars, which keep its spaces.
std::string text_of(const codes& all) {
  std::string text = "|";
  for (const std::int32_t code : all) text += support::as_utf8(code);
  return text + "|";
}

/// Where our rules go further, on purpose, or where utf8proc is older than the data.
bool is_ours(const codes& all) {
  return std::ranges::any_of(all, [](std::int32_t code) {
    const auto own = static_cast<char32_t>(code);
    const utf8proc_category_t category = utf8proc_category(code);
    const bool space = category >= UTF8PROC_CATEGORY_ZS && category <= UTF8PROC_CATEGORY_CC && code != ' ';
    return ssjoin::detail::plain_punctuation(own) != own || own == U'İ' || space || category == UTF8PROC_CATEGORY_CN;
  });
}

struct checker {
  ssjoin::text::normalizer normalize;
  std::size_t checked = 0;
  std::size_t wrong = 0;

  void check(const codes& given, const codes& expected) {
    if (is_ours(given) || is_ours(expected)) return;
    ++checked;
    if (normalize(text_of(given)) != text_of(expected) && ++wrong < 20)
      std::cout << "wrong: " << text_of(given) << '\n';
  }
};

std::map<std::int32_t, codes> nfkc_casefold(const std::string& folder) {
  std::map<std::int32_t, codes> mappings;
  std::ifstream file(folder + "/DerivedNormalizationProps.txt");
  for (std::string line; std::getline(file, line);) {
    const std::vector<std::string> fields = fields_of(line);
    if (fields.size() != 3 || fields[1] != " NFKC_CF") continue;
    const std::int32_t last = codes_of(fields[0].substr(fields[0].rfind('.') + 1)).front();
    for (std::int32_t code = codes_of(fields[0]).front(); code <= last; ++code) mappings[code] = codes_of(fields[2]);
  }
  return mappings;
}

}  // namespace

int main(int argc, char** argv) try {
  checker forms{ssjoin::text::normalizer({.keep_case = true})};
  const std::map<std::int32_t, codes> mappings = nfkc_casefold(argc > 1 ? argv[1] : ".");
  const auto folded = [&](std::int32_t code) { return mappings.contains(code) ? mappings.at(code) : codes{code}; };
  for (std::string line; std::getline(std::cin, line);) {
    const std::vector<std::string> fields = fields_of(line);
    if (fields.size() < 5) continue;
    const codes nfkc = codes_of(fields[3]);
    if (std::ranges::any_of(nfkc, [&](std::int32_t code) { return folded(code).empty(); })) continue;
    for (std::size_t form = 0; form < 5; ++form) forms.check(codes_of(fields[form]), nfkc);
  }
  checker cases{ssjoin::text::normalizer({})};
  for (std::int32_t code = ' '; code <= 0x10FFFF; ++code) {
    if (code < 0xD800 || code > 0xDFFF) cases.check({code}, folded(code));
  }
  std::cout << forms.wrong << " wrong of " << forms.checked << " forms, " << cases.wrong << " of " << cases.checked
            << " characters\n";
  return forms.wrong + cases.wrong == 0 && forms.checked > 80'000 && cases.checked > 200'000 ? 0 : 1;
} catch (...) {
  return 1;
}
