(* Bytes with labelled arguments. *)

include Bytes

let init count ~f = init count f
let sub text ~pos ~len = sub text pos len
let fill bytes ~pos ~len c = fill bytes pos len c
let blit ~src ~src_pos ~dst ~dst_pos ~len = blit src src_pos dst dst_pos len
let concat ~sep all = concat sep all
let split_on_char ~sep text = split_on_char sep text
let iter ~f text = iter f text
let iteri ~f text = iteri f text
let map ~f text = map f text
let mapi ~f text = mapi f text
let for_all ~f text = for_all f text
let exists ~f text = exists f text
let fold_left ~f ~init text = fold_left f init text
let fold_right ~f text ~init = fold_right f text init
let sub_string bytes ~pos ~len = sub_string bytes pos len
let extend bytes ~left ~right = extend bytes left right
let blit_string ~src ~src_pos ~dst ~dst_pos ~len = blit_string src src_pos dst dst_pos len
