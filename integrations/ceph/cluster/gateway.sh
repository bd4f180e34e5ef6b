# shellcheck shell=bash
# An S3 gateway for the cluster of cluster.sh, with one user.

s3_access_key=srfc-test
s3_secret_key=srfc-test-secret
s3_endpoint=

gateway_answers() { (: <>"/dev/tcp/127.0.0.1/${s3_endpoint##*:}") 2>/dev/null; }

# Sets $s3_endpoint. After kill_gateway, it brings the gateway back at the same endpoint, with what it held.
start_gateway() {
  if [[ -z $s3_endpoint ]]; then
    quietly packaged timeout 240 radosgw-admin user create --uid test --display-name test \
      --access-key "$s3_access_key" --secret "$s3_secret_key"
    s3_endpoint=http://127.0.0.1:$(free_port)
  fi
  launch gateway radosgw --rgw-frontends "beast endpoint=${s3_endpoint#http://} tcp_nodelay=1" --rgw-data "$work" \
    --log-file "$work/gateway.log" --rgw-thread-pool-size 16 --rgw-enable-apis s3 \
    --rgw-enable-lc-threads=false --rgw-run-sync-thread=false --rgw-dynamic-resharding=false
  await "the gateway answers" gateway_answers
}

kill_gateway() {
  kill -KILL "${pids[gateway]}"
  wait "${pids[gateway]}" 2>/dev/null || true
  unset 'pids[gateway]'
}
