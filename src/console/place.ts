import { useEffect, useState } from 'preact/hooks'

export type Query = Record<string, string | undefined>

/** Where the reader is. It lives in the fragment, as `#/view/id?query`, so that links and the back button work. */
export type Place = { view: string; id: string | undefined; query: Query }

export function withQuery(path: string, query: Query): string {
  const text = new URLSearchParams(Object.entries(query).filter((entry): entry is [string, string] => !!entry[1]))
  return text.size > 0 ? `${path}?${text}` : path
}

export function linkTo(path: string, query: Query = {}): string {
  return withQuery(`#/${path}`, query)
}

function currentPlace(): Place {
  const [path = '', ...search] = location.hash.replace(/^#\/?/, '').split('?')
  const [view, id] = path.split('/')
  return {
    view: view || 'intents',
    id: id || undefined,
    query: Object.fromEntries(new URLSearchParams(search.join('?'))),
  }
}

export function usePlace(): Place {
  const [place, setPlace] = useState(currentPlace)
  useEffect(() => {
    const update = (): void => setPlace(currentPlace())
    addEventListener('hashchange', update)
    update()
    return () => removeEventListener('hashchange', update)
  }, [])
  return place
}
