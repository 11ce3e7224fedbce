let equal same a b = length a = length b && for_all2 same a b

let compare order a b =
  let rec from index =
    if index = length a then 0
    else match order (get a index) (get b index) with 0 -> from (index + 1) | other -> other
  in
  if length a = length b then from 0 else Stdlib.compare (length a) (length b)

let stable_sort_sub order array start count =
  if start < 0 || count < 0 || start > length array - count then
    invalid_arg "Array.stable_sort_sub";
  let part = sub array start count in
  stable_sort order part;
  blit part 0 array start count
