// Runs a GStreamer pipeline as a player would, since gst-launch can neither seek nor pause.
// Arguments: the pipeline, with a sink named `pictures`, and then `seek SECONDS`, `pause` or nothing.
import { setTimeout as sleep } from 'node:timers/promises';
import koffi from 'koffi';

const [PAUSED, PLAYING, NULL] = [3, 4, 1];
const [EOS, ERROR] = [1, 2];
const [TIME, FLUSH] = [3, 1];
const PATIENCE_NS = 15e9;
const PLUGINS = ['libav', 'rtp', 'rtpmanager', 'udp', 'videoparsersbad', 'audioparsers', 'mpegtsdemux'];

const library = koffi.load('libgstbase-1.0.so.0');
const call = (prototype, ...args) => library.func(prototype)(...args);
const [description, action, seconds] = process.argv.slice(2);

call('void gst_init(void*, void*)', null, null);
// Otherwise they are loaded when the first packets come, and a short title may be over by then.
for (const plugin of PLUGINS) call('void* gst_plugin_load_by_name(const char*)', plugin);
const pipeline = call('void* gst_parse_launch(const char*, void*)', description, null);
const bus = call('void* gst_element_get_bus(void*)', pipeline);
const settle = () => call('int gst_element_get_state(void*, void*, void*, uint64)', pipeline, null, null, PATIENCE_NS);
const become = (state) => call('int gst_element_set_state(void*, int)', pipeline, state);
const sink = call('void* gst_bin_get_by_name(void*, const char*)', pipeline, 'pictures');
const shown = () => {
  const stats = call('void* gst_base_sink_get_stats(void*)', sink);
  const count = [0];
  call('int gst_structure_get_uint64(void*, const char*, _Out_ uint64*)', stats, 'rendered', count);
  return Number(count[0]);
};

become(PLAYING);
settle();
if (action) while (!(shown() >= 3)) await sleep(20);
if (action === 'seek') {
  call('int gst_element_seek_simple(void*, int, int, int64)', pipeline, TIME, FLUSH, Number(seconds) * 1e9);
} else if (action === 'pause') {
  become(PAUSED);
  await sleep(1000);
  become(PLAYING);
}
const wait = (types, ns) => call('void* gst_bus_timed_pop_filtered(void*, uint64, int)', bus, ns, types);
const message = wait(EOS | ERROR, PATIENCE_NS);
const structure = message && call('void* gst_message_get_structure(void*)', message);
if (!message || structure) {
  console.error(structure ? call('const char* gst_structure_to_string(void*)', structure) : 'the stream did not end');
  process.exitCode = 1;
}
become(NULL);
