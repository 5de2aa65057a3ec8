// Exact set similarity joins. This header brings all of the library that needs no other: not text of any script, nor
// MPI.
#pragma once

#include <ssjoin/best_matches.hpp>
#include <ssjoin/cluster.hpp>
#include <ssjoin/compressed_rows.hpp>
#include <ssjoin/filter/all_pairs.hpp>
#include <ssjoin/filter/any.hpp>
#include <ssjoin/filter/group_join.hpp>
#include <ssjoin/filter/ppjoin.hpp>
#include <ssjoin/filter/signature.hpp>
#include <ssjoin/index.hpp>
#include <ssjoin/joiner.hpp>
#include <ssjoin/keyed.hpp>
#include <ssjoin/measure.hpp>
#include <ssjoin/one_to_one.hpp>
#include <ssjoin/options.hpp>
#include <ssjoin/output/count.hpp>
#include <ssjoin/output/for_each.hpp>
#include <ssjoin/output/histogram.hpp>
#include <ssjoin/output/matched.hpp>
#include <ssjoin/output/select.hpp>
#include <ssjoin/policies.hpp>
#include <ssjoin/prepared.hpp>
#include <ssjoin/text/text.hpp>
#include <ssjoin/unmatched.hpp>
#include <ssjoin/verifier/any.hpp>
#include <ssjoin/verifier/cpu.hpp>
#include <ssjoin/version.hpp>
#include <ssjoin/weighted.hpp>

#ifdef __CUDACC__
#include <ssjoin/cuda.cuh>
#endif
