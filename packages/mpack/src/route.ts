import { describeRoute, type Login, localRoute, MpackError, type Route, type RouteInfo } from '@mpack-mime/core';
import type { Flags } from './flags.js';

function setting(name: string): string | undefined {
  return process.env[name] || undefined;
}

function loginFor(protocol: 'SMTP' | 'NNTP', flags: Flags): Login {
  const { passwordCommand, tokenCommand } =
    (flags.passwordCommand ?? flags.tokenCommand) === undefined
      ? {
          passwordCommand: setting(`MPACK_${protocol}_PASSWORD_COMMAND`),
          tokenCommand: setting(`MPACK_${protocol}_TOKEN_COMMAND`),
        }
      : flags;
  const password = setting(`MPACK_${protocol}_PASSWORD`);
  return { password, passwordCommand, tokenCommand, tlsMode: flags.tls, caFile: flags.caFile };
}

function mailRoute(flags: Flags): Route | undefined {
  const { sendmail, smtp, ehlo } = flags;
  const url = sendmail === undefined ? (smtp ?? setting('MPACK_SMTP_URL')) : undefined;
  if (url !== undefined) return { smtp: url, ehlo, ...loginFor('SMTP', flags) };
  const program = sendmail ?? setting('MPACK_SENDMAIL');
  return program === undefined ? localRoute('mail') : { sendmail: program };
}

function newsRoute(flags: Flags): Route | undefined {
  const { inews, nntp } = flags;
  if (inews !== undefined) return { inews };
  const local = nntp === undefined ? localRoute('news') : undefined;
  const url = nntp ?? setting('NNTPSERVER');
  return local ?? (url === undefined ? undefined : { nntp: url, ...loginFor('NNTP', flags) });
}

/** A flag comes before the environment, and that before what is installed. */
export function chooseRoute(flags: Flags): Route {
  const route = flags.newsgroups === undefined ? mailRoute(flags) : newsRoute(flags);
  if (route) return route;
  throw new MpackError(
    'delivery',
    flags.newsgroups === undefined
      ? 'there is no sendmail to mail with; use --smtp URL or --sendmail PATH, or write the message with -o'
      : 'there is no inews to post with; use --nntp URL, NNTPSERVER or --inews PATH, or write the message with -o',
  );
}

/** Fails before anything is asked or read, if the route is not sound. */
export function checkRoute(route: Route, flags: Flags): RouteInfo {
  const info = describeRoute(route);
  const { passwordCommand, tokenCommand, tls, caFile, ehlo } = flags;
  if (!isServer(route) && (passwordCommand ?? tokenCommand ?? tls ?? caFile ?? ehlo) !== undefined)
    throw new MpackError('usage', `the options for servers do nothing for ${info.name}; give --smtp or --nntp`);
  if (!info.lacksSecret) return info;
  const variable = `MPACK_${'smtp' in route ? 'SMTP' : 'NNTP'}_PASSWORD`;
  const host = info.name.replace(/^.*\/\//, '');
  throw new MpackError('usage', `set ${variable} to log in to ${host}, or use --password-command or ~/.netrc`);
}

export function isServer(route: Route): boolean {
  return 'smtp' in route || 'nntp' in route;
}
