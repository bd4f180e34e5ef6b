# shellcheck shell=bash
# Several OSDs lost at once.

check_wide_repair() {
  say "srfc: replacing ${#stuck_set[@]} OSDs that only a wide repair can refill"
  choose_victims "${stuck_set[@]}"
  stop_osds KILL "${victims[@]}"
  replace_osds "${victims[@]}"
  deep_scrub
}

is_down() { query '.state | test("down")'; }

check_no_wide_repair() {
  say "with wide-repair=false and Ceph's own stripe_unit, those losses stop the pool until the OSDs are back"
  new_pool narrow plugin=srfc "${code[@]}" wide-repair=false
  put 368641
  choose_victims "${stuck_set[@]}"
  stop_osds TERM "${victims[@]}"
  await "the placement group is down" is_down
  bring_back "${victims[@]}"
  get_exactly 368641
  remove_pool
  findings+=("With wide-repair=false and ${#stuck_set[@]} unlucky losses, the placement group went down.")
}

# It leaves the cluster broken.
check_fatal_losses() {
  say "srfc: killing $survives OSDs of a smallest fatal set, and then the last"
  use_pool srfc
  settle
  choose_victims "${fatal_set[@]}"
  stop_osds KILL "${victims[@]:1}"
  get_exactly "${objects[@]}"
  # Ceph's default, so that it is the plugin that refuses and not the count.
  quietly ceph osd pool set srfc min_size "$default_min_size"
  stop_osds KILL "${victims[0]}"
  await "the placement group is down" is_down
  if patience=3 get 5000003; then fail "a read succeeded below rank $rank"; fi
  findings+=("Reads were exact with $survives OSDs killed, and waited with $((survives + 1)).")
}
