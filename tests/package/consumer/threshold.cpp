// Linked beside another file that includes the library, this also shows that the headers define nothing twice.
#include <ssjoin/ssjoin.hpp>

#ifdef WITH_MAIN
int main() { return ssjoin::jaccard{0.8}.least_overlap(10, 10) == 9 ? 0 : 1; }
#endif
