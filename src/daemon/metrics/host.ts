import { performance } from 'node:perf_hooks';
import type { Status } from '../status.js';
import { by, family, type Family } from './family.js';

/** prom-client's default metrics are not used: they keep a timer running every 10 ms, even in an idle daemon. */
export function hostFamilies({ version, ready, scheduler, memory, network, catalog }: Status): Family[] {
  const { user, system } = process.cpuUsage();
  const { folders, settling, quickSurveys, fullSurveys, hashes } = catalog.backlog;
  const backlog = { folders, settling, quick_surveys: quickSurveys, full_surveys: fullSurveys, hashes };
  return [
    family('rondo_build_info', 'The version, as a label.', [[{ version }, 1]]),
    family('rondo_ready', '1 when viewers can be admitted.', ready),
    family('rondo_round_length_seconds', 'The configured length of a round.', scheduler.roundMs / 1000),
    family('rondo_loss_limit_ratio', 'The estimated loss that admission allows: epsilon.', scheduler.epsilon),
    family('rondo_buffer_budget_bytes', 'The memory for reads from disks.', memory.budgetBytes),
    family(
      'rondo_buffer_committed_bytes',
      'The memory that admitted viewers cannot do without.',
      memory.committedBytes,
    ),
    family('rondo_buffer_used_bytes', 'The memory that buffers hold now.', memory.usedBytes),
    family('rondo_link_capacity_bytes_per_second', 'The configured network link.', network.linkBytesPerSecond),
    family(
      'rondo_link_reserved_bytes_per_second',
      "The sum of the viewers' mean rates.",
      network.reservedBytesPerSecond,
    ),
    family('rondo_link_estimated_loss_ratio', 'The share of bytes that the link may delay.', network.estimatedLoss),
    family('rondo_library_titles', 'Titles in the libraries.', catalog.titles),
    family('rondo_library_backlog', 'Indexing work that waits or runs.', by('kind', backlog)),
    family('rondo_libraries_unreachable', 'Libraries that cannot be reached.', catalog.librariesAway.length),
    family(
      'rondo_event_loop_busy_seconds_total',
      'Time that the main thread has worked.',
      performance.eventLoopUtilization().active / 1000,
    ),
    family('process_cpu_seconds_total', 'User and system CPU time.', (user + system) / 1e6),
    family('process_resident_memory_bytes', 'Resident memory.', memory.residentBytes),
    family('process_start_time_seconds', 'When the process began, from the epoch.', performance.timeOrigin / 1000),
  ];
}
