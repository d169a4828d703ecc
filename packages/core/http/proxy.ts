/** The proxies through which this server reaches an IdP, with the meanings of the usual environment variables. */
export interface ProxyOptions {
  /** The proxy for https URLs, such as `http://proxy.internal:3128`. */
  readonly httpsProxy?: string | undefined;
  /** The proxy for http URLs. */
  readonly httpProxy?: string | undefined;
  /** The hosts that are reached directly, separated by commas. */
  readonly noProxy?: string | undefined;
}
