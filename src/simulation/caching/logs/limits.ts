export const RESPONSES_MAX = 20_000_000;
export const TITLES_MAX = 1_000_000;
export const TITLE_BYTES_MAX = 2 ** 40;

/** nginx takes 8 KiB each of request, referrer and agent, and may write four characters for a byte. */
export const LOG_LINE_LENGTH_MAX = 128 << 10;

export const DURATION_MS_MAX = 30 * 86_400_000;
/** The year 2286. */
export const TIME_MS_MAX = 1e13;
