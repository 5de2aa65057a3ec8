// Matches two lists of names by their 3-grams.
#include <iostream>
#include <ssjoin/ssjoin.hpp>
#include <ssjoin/text/text.hpp>
#include <string>
#include <vector>

int main() {
  const std::vector<std::string> ours{"café de flore", "the rye bakery", "harbour lights"};
  const std::vector<std::string> theirs{"harbor lights", "le café de flore"};

  ssjoin::text::dictionary ids;  // One for both sides, so that equal tokens get equal ids.
  const ssjoin::text::sets left = ssjoin::text::tokenize(ours, ssjoin::text::qgrams(3), ids);
  const ssjoin::text::sets right = ssjoin::text::tokenize(theirs, ssjoin::text::qgrams(3), ids);
  for (const ssjoin::match& pair : ssjoin::join(left, right, ssjoin::jaccard{0.6})) {
    std::cout << ours[pair.left] << " ~ " << theirs[pair.right] << ": " << pair.score << '\n';
  }
}
