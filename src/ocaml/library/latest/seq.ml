let singleton = return
let delay make () = make () ()
let filteri keeps items =
  filter_map _identity (mapi (fun at x -> if keeps at x then Some x else None) items)
