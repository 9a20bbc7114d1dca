import { chromium } from 'playwright-core';
import { needProgram } from './needs.js';

export function launchChromium(context) {
  const args = ['--disable-gpu', '--disable-quic', '--no-proxy-server'];
  return chromium.launch({ executablePath: needProgram(context, 'chromium'), args });
}
