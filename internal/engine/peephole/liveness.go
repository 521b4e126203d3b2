package peephole

// liveness follows each variable back from its uses, so it costs as much as the variables live.
type liveness struct {
	// uses and defs hold, by variable, the start of a list of blocks in links.
	uses, defs []int32
	links      []link
	// defined and live hold, by block, the last variable that was found to be so there.
	defined, live []variable
	work          []int32
}

type link struct{ block, next int32 }

// findLiveIn fills in each block's liveIn, in ascending order. If wanted is not nil, it leaves out other variables.
func (l *lifted) findLiveIn(wanted []bool) {
	s := &l.liveness
	s.uses, s.defs, s.links = zeroed(s.uses, l.count), zeroed(s.defs, l.count), append(s.links[:0], link{})
	s.defined, s.live = zeroed(s.defined, len(l.flow)), zeroed(s.live, len(l.flow))
	for i := range int32(len(l.flow)) {
		b := &l.flow[i]
		b.liveIn = b.liveIn[:0]
		for j := b.first; j < b.end; j++ {
			n := &l.nodes[j]
			for _, v := range n.args {
				s.noteUse(v, i)
			}
			if n.pinnedArgs+n.pinnedResults != 0 {
				s.notePins(l, n, i)
			}
			s.note(s.defs, n.result, i)
		}
	}
	for v := firstOrdinary; v < l.count; v++ {
		if s.uses[v] != 0 && (wanted == nil || wanted[v]) {
			s.spread(l, v)
		}
	}
}

func (s *liveness) notePins(l *lifted, n *node, block int32) {
	for _, p := range l.pinnedArgs(n) {
		s.noteUse(p.variable, block)
	}
	for _, p := range l.pinnedResults(n) {
		s.note(s.defs, p.variable, block)
	}
}

// noteUse notes only those that come before any definition in their block.
func (s *liveness) noteUse(v variable, block int32) {
	if def := s.defs[v]; def == 0 || s.links[def].block != block {
		s.note(s.uses, v, block)
	}
}

func (s *liveness) note(lists []int32, v variable, block int32) {
	if head := lists[v]; v >= firstOrdinary && (head == 0 || s.links[head].block != block) {
		lists[v], s.links = int32(len(s.links)), append(s.links, link{block, head})
	}
}

func (s *liveness) spread(l *lifted, v variable) {
	for at := s.defs[v]; at != 0; at = s.links[at].next {
		s.defined[s.links[at].block] = v
	}
	work := s.work[:0]
	for at := s.uses[v]; at != 0; at = s.links[at].next {
		block := s.links[at].block
		work, s.live[block] = append(work, block), v
	}
	for len(work) > 0 {
		b := &l.flow[work[len(work)-1]]
		work, b.liveIn = work[:len(work)-1], append(b.liveIn, v)
		for _, pred := range b.preds {
			if s.live[pred] != v && s.defined[pred] != v {
				work, s.live[pred] = append(work, pred), v
			}
		}
	}
	s.work = work
}
