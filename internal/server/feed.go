package server

func (s *Server) startFeed() error { return nil }
