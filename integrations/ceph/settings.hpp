// From a Ceph erasure-code profile to srfc's parameters.
#pragma once

#include <srfc.hpp>

#include "ceph_abi.hpp"

struct Settings {
  srfc_params params;
  bool wide_repair;
};

// Whether Ceph has numbers enough for k chunks of plaintext beside the n shards.
bool can_number_plaintext_apart(const srfc_params &params);

// Reads a profile. Throws an exception that says what to change.
Settings read_settings(const ceph::Profile &profile);

// Adds what follows from the code: k and m as Ceph counts them, and the advice that `ceph osd
// erasure-code-profile get` then shows. Throws if the profile has another k or m.
void annotate(ceph::Profile &profile, const srfc_params &params, const srfc::Codec &codec);
