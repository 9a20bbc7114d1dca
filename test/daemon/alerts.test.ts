import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { needProgram } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';

const RULES = fileURLToPath(new URL('../../systemd/rondo-alerts.yml', import.meta.url));
const HEALTHY_MINUTES = 400;

/** A series is its first value and its growth per minute. */
const level = (value) => `${value}+0`;
const rising = (perMinute) => `0+${perMinute}`;

const HEALTHY = {
  'up{}': level(1),
  'rondo_ready{}': level(1),
  'rondo_event_loop_busy_seconds_total{}': rising(50),
  'rondo_disk_late_reads_total{disk="sda"}': level(3),
  'rondo_disk_failed_reads_total{disk="sda"}': level(3),
  'rondo_disk_estimated_loss_ratio{disk="sda"}': level(0.000001),
  'rondo_loss_limit_ratio{}': level(0.000001),
  'rondo_admissions_total{}': rising(96),
  'rondo_refusals_total{resource="disk"}': rising(4),
  'rondo_refusals_total{resource="memory"}': level(0),
  'rondo_start_delay_seconds_bucket{kind="start",le="2"}': rising(96),
  'rondo_start_delay_seconds_bucket{kind="start",le="5"}': rising(100),
  'rondo_start_delay_seconds_bucket{kind="start",le="+Inf"}': rising(100),
  'rondo_disk_condition{disk="sda",condition="good"}': level(1),
  'rondo_disk_condition{disk="sda",condition="hung"}': level(0),
  'rondo_disk_slowdown_ratio{disk="sda"}': level(1.4),
  'rondo_array_disk_state{path="/d",state="draining"}': level(1),
  'rondo_array_disk_state{path="/d",state="missing"}': level(0),
  'rondo_libraries_unreachable{}': level(0),
  'rondo_array_titles{state="good"}': level(9),
  'rondo_array_titles{state="degraded"}': level(0),
  'rondo_array_titles{state="lost"}': level(0),
  'rondo_jobs_finished_total{outcome="done"}': rising(1),
  'rondo_jobs_finished_total{outcome="failed"}': level(2),
  'rondo_origin_requests_total{}': rising(100),
  'rondo_origin_failures_total{}': rising(9),
  'rondo_cluster_redis_reachable{}': level(1),
};

/** The one series that has to change for each alert, and the minute by which it fires. */
const FAULTS = {
  RondoDown: ['up{}', level(0), 2],
  RondoNotReady: ['rondo_ready{}', level(0), 15],
  RondoMainThreadBusy: ['rondo_event_loop_busy_seconds_total{}', rising(57), 15],
  RondoLateReads: ['rondo_disk_late_reads_total{disk="sda"}', rising(1), 1],
  RondoDiskOverbooked: ['rondo_disk_estimated_loss_ratio{disk="sda"}', level(0.00001), 5],
  RondoRefusingViewers: ['rondo_refusals_total{resource="disk"}', rising(6), 16],
  RondoSlowStarts: ['rondo_start_delay_seconds_bucket{kind="start",le="2"}', rising(94), 16],
  RondoDiskHung: ['rondo_disk_condition{disk="sda",condition="hung"}', level(1), 1],
  RondoDiskSlow: ['rondo_disk_slowdown_ratio{disk="sda"}', level(1.6), 15],
  RondoReadErrors: ['rondo_disk_failed_reads_total{disk="sda"}', rising(1), 1],
  RondoManagedDiskOut: ['rondo_array_disk_state{path="/d",state="missing"}', level(1), 2],
  RondoLibraryUnreachable: ['rondo_libraries_unreachable{}', level(1), 5],
  RondoTitlesLost: ['rondo_array_titles{state="lost"}', level(1), 2],
  RondoTitlesDegraded: ['rondo_array_titles{state="degraded"}', level(1), 360],
  RondoJobsFailing: ['rondo_jobs_finished_total{outcome="failed"}', rising(1), 1],
  RondoOriginFailing: ['rondo_origin_failures_total{}', rising(11), 6],
  RondoClusterRedisDown: ['rondo_cluster_redis_reachable{}', level(0), 5],
};

function ruleTest(series, minute, firing) {
  return {
    interval: '1m',
    input_series: Object.entries(series).map(([name, values]) => ({
      series: name.replace('{', '{job="rondo",instance="a:8080",'),
      values: `${values}x${minute}`,
    })),
    promql_expr_test: [
      {
        expr: 'count by (alertname) (ALERTS{alertstate="firing"})',
        eval_time: `${minute}m`,
        exp_samples: firing.map((name) => ({ labels: `{alertname="${name}"}`, value: 1 })),
      },
    ],
  };
}

function promtool(context, ...args) {
  const { status, stdout, stderr } = spawnSync(needProgram(context, 'promtool'), args, { encoding: 'utf8' });
  expect(status, stdout + stderr).toBe(0);
}

test('promtool accepts the rules', (context) => promtool(context, 'check', 'rules', '--lint-fatal', RULES));

test('each alert fires alone for its fault, and none for a host that is just within every limit', (context) => {
  expect(readFileSync(RULES, 'utf8').match(/(?<=alert: )\w+/g)).toEqual(Object.keys(FAULTS));
  const faults = Object.entries(FAULTS).map(([alert, [name, values, minute]]) =>
    ruleTest({ ...HEALTHY, [name]: values }, minute, [alert]),
  );
  const file = join(scratchFolder(), 'tests.json');
  writeFileSync(
    file,
    JSON.stringify({ rule_files: [RULES], tests: [ruleTest(HEALTHY, HEALTHY_MINUTES, []), ...faults] }),
  );
  promtool(context, 'test', 'rules', file);
});
