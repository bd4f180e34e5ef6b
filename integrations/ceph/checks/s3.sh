# shellcheck shell=bash
# A bucket whose data is in an srfc pool, through the gateway and rclone.

s3() {
  env -i PATH="$PATH" timeout 240 rclone --config /dev/null --cache-dir "$work/rclone" --retries 1 --quiet \
    --s3-provider Ceph --s3-endpoint "$s3_endpoint" \
    --s3-access-key-id "$s3_access_key" --s3-secret-access-key "$s3_secret_key" \
    --s3-upload-cutoff 5M --s3-chunk-size 5M "$@"
}

# upload NAME LINES: a file in which every line is the marker and a number.
upload() {
  seq --format "$marker %.0f" "$2" >"$work/objects/$1"
  s3 copyto "$work/objects/$1" ":s3:bucket/$1"
}

# download NAME: whole, and in ranges that cross stripes, RADOS objects and parts.
download() {
  local file=$work/objects/$1 range offset count
  s3 cat ":s3:bucket/$1" | cmp - "$file" || fail "$1 came back wrong from the gateway"
  for range in 0+1 61439+2 100001+400000 4100000+300000 5242879+2 3000001+8000000 12000000+9000000; do
    offset=${range%+*}
    count=${range#*+}
    ((offset < $(stat -c %s "$file"))) || continue
    s3 cat --offset "$offset" --count "$count" ":s3:bucket/$1" |
      cmp - <(dd if="$file" iflag=skip_bytes,count_bytes skip="$offset" count="$count" bs=1M status=none) ||
      fail "bytes $range of $1 came back wrong from the gateway"
  done
}

check_s3() {
  local md5
  say "s3: uploading whole and in parts"
  new_pool default.rgw.buckets.data plugin=srfc "${code[@]}" stripe_unit=61440
  quietly ceph osd pool set "$pool" min_size "$min_size"
  quietly ceph osd pool application enable "$pool" rgw
  start_gateway
  marker=PLAINTEXT-MARKER-OF-S3
  upload a-telling-name 100
  upload parts 450000
  (($(rados -p "$pool" ls | grep -c '__multipart_parts') == 3)) || fail "the upload's three parts are not in the srfc pool"

  say "s3: reading and uploading with $survives OSDs killed"
  choose_victims "${fatal_set[@]:1}"
  stop_osds KILL "${victims[@]}"
  download a-telling-name
  download parts
  upload degraded 460000
  bring_back "${victims[@]}"
  download degraded
  deep_scrub
  kill_gateway

  md5=$(md5sum <"$work/objects/a-telling-name" | cut -d' ' -f1)
  look_for_marker "$marker" a-telling-name "$md5"
  ((marked_osds == 0)) || fail "$marked_osds OSDs hold the plaintext of a bucket"
  ((${holders[a-telling-name]} && ${holders[$md5]})) || fail "the search missed what Ceph keeps in the clear"
  findings+=("S3: of $n OSDs, none holds the marker, ${holders[a-telling-name]} an object's name, and ${holders[$md5]} its MD5.")
  remove_pool
}
